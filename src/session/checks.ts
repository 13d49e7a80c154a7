import type { Core } from '../core/core';
import type { SiteId } from '../core/raw';
import type { Frame, MisuseFinding } from '../records/finding';
import { sumAmounts, type Amount } from '../records/run';
import type { Check } from './check';
import type { CheckQueue } from './check-queue';
import type { FileState } from './file-state';
import type { Visit } from './timeline';

export type { Check };

/** All that the JavaScript API can do with a file's session: run a `Check`, and look at the heap. */
export class Checks {
  readonly core: Pick<Core, 'snapshot' | 'iterate' | 'info'>;
  readonly #queues = new WeakMap<Visit, CheckQueue>();

  constructor(private readonly state: FileState) {
    this.core = state.core;
  }

  /** Call it before a check loads its code. */
  prepare(): void {
    this.state.parts.spareDescriptors.makeRoom();
  }

  /** Runs a check as part of the current test, which it fails even if nobody awaits it. */
  run<T>(name: string, work: (check: Check) => Promise<T>): Promise<T> {
    const visit = this.state.timeline.current;
    if (!visit) return Promise.reject(new Error(`${name}() was called while no test or hook was running.`));
    const { CheckQueue } = module.require('./check-queue') as typeof import('./check-queue');
    const queue = this.#queues.get(visit) ?? new CheckQueue(this.state, visit);
    this.#queues.set(visit, queue);
    return queue.add(name, work);
  }

  /** For the session, as a test ends: its checks, if it has run any. */
  queueOf(visit: Visit): CheckQueue | undefined {
    return this.#queues.get(visit);
  }

  /** The sites in `soonNeeded` are symbolized with it, which costs next to nothing more. */
  framesOf(site: SiteId, soonNeeded: SiteId[]): Frame[] {
    const { stacks } = this.state.builder;
    stacks.prepare(soonNeeded);
    return stacks.of({ site }).frames;
  }

  /** Checks the heap, and returns the current test's misuse so far. That stays the test's. */
  findMisuse(): MisuseFinding[] {
    this.state.blame.checkHeap('thorough');
    const misuse = this.state.timeline.current?.misuse ?? [];
    return misuse.length > 0 ? this.state.builder.misuse(misuse).filter(({ verdict }) => verdict !== 'suppressed') : [];
  }

  /** The current test's blocks that are alive, and the most bytes that were. */
  measure(): Amount & { peakBytes: number } {
    const { core, timeline } = this.state;
    const live = timeline.current ? core.liveGroups([timeline.current.start, core.snapshot()]) : [];
    const { blocks, bytes } = sumAmounts(live.filter(({ resource }) => resource === 'block'));
    return { blocks, bytes, peakBytes: Math.max(timeline.peakBytes, bytes) };
  }
}
