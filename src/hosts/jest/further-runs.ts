import type { Circus } from '@jest/types';
import { textOf } from '../../messages/words';
import type { Place } from '../../records/run';
import type { Repeater } from '../../session/repeater';
import { snapshotStateOf } from './test-runner';

/** jest-snapshot numbers the snapshots of each title as they are asked for. */
interface SnapshotState {
  _counters?: Map<string, number>;
}

/** An error of jest-circus may be a pair: what was thrown, and where the test was declared. */
function describe(error: Circus.TestError): string {
  const thrown: unknown = Array.isArray(error) ? error[0] : error;
  return typeof thrown === 'string' ? thrown : textOf(thrown);
}

/**
 * Has jest-circus run a test again, by listing it once more behind itself while its suite is being walked. So hooks,
 * timeouts, `done` and the environment's events are all Jest's own.
 */
export class FurtherRuns {
  #running: { test: Circus.TestEntry; snapshotCounts: Map<string, number> } | undefined;

  constructor(
    private readonly repeater: Repeater,
    private readonly sandbox: object,
  ) {}

  beforeRun(test: Circus.TestEntry, place: Place): void {
    if (!this.repeater.beforeRun(place)) return;
    const snapshots = (snapshotStateOf(this.sandbox) ?? {}) as SnapshotState;
    if (this.#running?.test === test) snapshots._counters = new Map(this.#running.snapshotCounts);
    else this.#running = { test, snapshotCounts: new Map(snapshots._counters) };
  }

  async afterRun(test: Circus.TestEntry, [error]: Circus.TestError[]): Promise<void> {
    if (this.#running?.test !== test) return;
    // An error would have Jest retry the test or its suite, and may hold what the run has made.
    test.errors = [];
    const { children } = test.parent;
    const goesOn = await this.repeater.afterRun(error === undefined ? undefined : describe(error));
    if (goesOn) children.splice(children.lastIndexOf(test), 0, test);
    else this.#running = undefined;
  }

  afterSuite(suite: Circus.DescribeBlock): void {
    suite.children = [...new Set(suite.children)];
  }
}
