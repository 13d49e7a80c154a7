import { AsyncLocalStorage } from 'node:async_hooks';
import { nextTurn, now, pause } from '../core/clock';
import { textOf } from '../messages/words';
import { Check } from './check';
import type { FileState } from './file-state';
import type { Visit } from './timeline';

/** How long one call of its function may keep a check that nobody awaits, once the test is over. */
const LONGEST_WAIT_MS = 5000;
const POLL_MS = 10;

/** What became of the promise of one check, and of all that were derived from it. */
interface Watch {
  /** Rejections, with the promise that each reached. */
  rejections: { promise: WatchedPromise<unknown>; error: unknown }[];
}

/**
 * A promise that knows whether anyone is waiting for it. Jest chains its own steps onto a matcher's promise, so only
 * the end of that chain tells whether the test awaited it. No rejection of these counts as unhandled.
 */
class WatchedPromise<T> extends Promise<T> {
  isFollowed = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  constructor(
    source: PromiseLike<T>,
    private readonly watch: Watch,
  ) {
    super((resolve, reject) => source.then(resolve, reject));
    super.then(undefined, (error: unknown) => watch.rejections.push({ promise: this, error }));
  }

  override then<Fulfilled = T, Rejected = never>(
    onFulfilled?: ((value: T) => Fulfilled | PromiseLike<Fulfilled>) | null,
    onRejected?: ((reason: unknown) => Rejected | PromiseLike<Rejected>) | null,
  ): Promise<Fulfilled | Rejected> {
    this.isFollowed = true;
    return new WatchedPromise(super.then(onFulfilled, onRejected), this.watch);
  }
}

interface Entry {
  name: string;
  check: Check;
  watch: Watch;
  isDone: boolean;
  outlivedTest: boolean;
}

/** Set inside a check's function, where a check must not wait for the one that called it. */
const insideCheck = new AsyncLocalStorage<true>();

/** The checks of one test. They take turns, or each would be blamed for what the others' functions do. */
export class CheckQueue {
  private readonly entries: Entry[] = [];
  private tail: Promise<unknown> = Promise.resolve();
  private pending = 0;

  constructor(
    private readonly state: FileState,
    private readonly visit: Visit,
  ) {}

  add<T>(name: string, run: (check: Check) => Promise<T>): Promise<T> {
    const check = new Check(this.state, this.visit);
    const entry: Entry = { name, check, watch: { rejections: [] }, isDone: false, outlivedTest: false };
    const isNested = insideCheck.getStore() === true;
    const start = (): Promise<T> => insideCheck.run(true, run, check);
    const mustWait = this.pending++ > 0 && !isNested;
    this.entries.push(entry);
    const result = (mustWait ? this.tail.then(start) : start()).finally(() => {
      entry.isDone = true;
      // While it is on, every promise of the process is slower.
      if (--this.pending === 0) insideCheck.disable();
    });
    if (!isNested) this.tail = result.catch(() => undefined);
    return new WatchedPromise(result, entry.watch);
  }

  private async waitForPending(): Promise<void> {
    const endedAt = now();
    const isStuck = ({ check: { callingSince } }: Entry): boolean =>
      callingSince !== undefined && now() - Math.max(callingSince, endedAt) > LONGEST_WAIT_MS;
    while (this.pending > 0 && !this.entries.some(isStuck)) await pause(POLL_MS);
    // Lets the last result travel down its chain of promises.
    await nextTurn();
  }

  private async abandonPending(): Promise<void> {
    const unfinished = this.entries.filter(({ isDone }) => !isDone);
    await Promise.all(unfinished.toReversed().map(({ check }) => check.abandon()));
  }

  /** Whether a check is under way that `drain` has not seen. */
  get needsDraining(): boolean {
    return this.entries.some(({ isDone, outlivedTest }) => !isDone && !outlivedTest);
  }

  /** Waits for the checks that the test did not. */
  async drain(): Promise<void> {
    for (const entry of this.entries) entry.outlivedTest ||= !entry.isDone;
    if (!this.visit.failed) await this.waitForPending();
    await this.abandonPending();
  }

  /** Gives the test the errors of the checks that it did not await. */
  finish(): void {
    const { visit } = this;
    void this.abandonPending();
    insideCheck.disable();

    for (const entry of this.entries) {
      const { name, check, watch } = entry;
      const hang = entry.isDone ? undefined : check.explainHang?.();
      if (hang) visit.checks.errors.push(hang);
      const lost = watch.rejections.find(({ promise }) => !promise.isFollowed || entry.outlivedTest);
      if (lost) visit.checks.errors.push(`${textOf(lost.error)}\n\nThe test did not await ${name}().`);
      else if (visit.failed) continue;
      else if (!entry.isDone) visit.checks.errors.push(`The test did not await ${name}(), which never finished.`);
      else check.acceptFindings();
    }
  }
}
