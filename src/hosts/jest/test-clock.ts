import type { FileSession } from '../../session/file-session';

interface Countdown {
  expire(): void;
  /** jest-circus also uses timers of no length, to let the event loop turn. */
  isTimeout: boolean;
  remaining: number;
  startedAt: number;
  timer?: unknown;
}

type Timers = Pick<typeof globalThis, 'setTimeout' | 'clearTimeout'>;

/** A test is well past its timeout after as long again, within these bounds. */
const [LEAST_GRACE_MS, MOST_GRACE_MS] = [1000, 5000];

// Jest fakes the sandbox's clocks, never this one.
const now = (): number => Number(process.hrtime.bigint()) / 1e6;

/** The timers of jest-circus, which can be stopped while we do work of our own. */
export class TestClock {
  readonly #running = new Set<Countdown>();
  #stops = 0;
  #timers: Timers = globalThis;

  constructor(private readonly session: Pick<FileSession, 'noteTimeout' | 'reportOverdueAfter' | 'patience'>) {}

  /** jest-circus keeps the sandbox's timer functions as it loads, so it gets ours while `load` runs. */
  lendTo<T>(sandbox: Timers, load: () => T): T {
    const timers = { setTimeout: sandbox.setTimeout, clearTimeout: sandbox.clearTimeout };
    this.#timers = timers;
    Object.assign(sandbox, { setTimeout: this.#set, clearTimeout: this.#clear });
    try {
      return load();
    } finally {
      Object.assign(sandbox, timers);
    }
  }

  async stoppedDuring<T>(work: () => Promise<T>): Promise<T> {
    if (this.#stops++ === 0) this.#running.forEach((countdown) => this.#pause(countdown));
    try {
      return await work();
    } finally {
      if (--this.#stops === 0) this.#running.forEach((countdown) => this.#resume(countdown));
    }
  }

  readonly #set = (expire: () => void, delay = 0): Countdown => {
    const countdown = { expire, isTimeout: delay > 0, remaining: delay * this.session.patience, startedAt: 0 };
    this.#running.add(countdown);
    if (this.#stops === 0) this.#resume(countdown);
    return countdown;
  };

  readonly #clear = (countdown: Countdown): void => {
    if (this.#running.delete(countdown)) this.#pause(countdown);
  };

  #pause(countdown: Countdown): void {
    const { clearTimeout } = this.#timers;
    clearTimeout(countdown.timer as NodeJS.Timeout);
    if (countdown.isTimeout) this.session.reportOverdueAfter(0);
    countdown.remaining = Math.max(0, countdown.remaining - (now() - countdown.startedAt));
  }

  #resume(countdown: Countdown): void {
    const { setTimeout } = this.#timers;
    countdown.startedAt = now();
    const grace = Math.min(Math.max(countdown.remaining, LEAST_GRACE_MS), MOST_GRACE_MS);
    if (countdown.isTimeout) this.session.reportOverdueAfter(countdown.remaining + grace);
    countdown.timer = setTimeout(() => {
      this.#running.delete(countdown);
      if (countdown.isTimeout) {
        this.session.reportOverdueAfter(0);
        this.session.noteTimeout();
      }
      countdown.expire();
    }, Math.ceil(countdown.remaining));
  }
}
