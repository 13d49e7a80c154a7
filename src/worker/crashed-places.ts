import type { Circus } from '@jest/types';
import type { PlaceVerdict } from '../ledger/types';
import type { TestRecord } from '../records/run';
import type { Crash, Rerun } from './protocol';
import { lineage, type Spots } from './spots';

export function recordOfCrash({ spot, findings }: Crash): TestRecord {
  const none = { blocks: 0, bytes: 0 };
  const totals = { ...none, peakBytes: 0, retained: none, lost: none };
  const { place } = spot;
  return {
    place,
    status: 'failed',
    startedAt: Date.now(),
    touchedNative: true,
    totals,
    liveBytes: 0,
    sites: [],
    findings,
  };
}

/** Steers a second run of a file around the places where earlier runs died. */
export class CrashedPlaces {
  readonly #rerun: Rerun;
  readonly #spots: Spots;
  /** The crashes, each with its place under the titles of this run. */
  readonly crashes: Crash[];
  readonly #tests: Circus.TestEntry[] = [];
  #abandoned = 0;

  constructor(rerun: Rerun, spots: Spots) {
    this.#rerun = rerun;
    this.#spots = spots;
    const crashed = new Set(rerun.crashes.map(({ spot }) => spot.id));
    const testSpots = new Map([...spots.tests.values()].map((spot) => [spot.id, spot]));
    this.crashes = rerun.crashes.map((crash) => ({ ...crash, spot: testSpots.get(crash.spot.id) ?? crash.spot }));
    if (crashed.size === 0) return;

    // Jest leaves the snapshots of a skipped test alone.
    for (const [test, { id }] of spots.tests) {
      const unprepared = [...lineage(test.parent)].some((block) => crashed.has(spots.hook(block, 'beforeAll').id));
      if (unprepared || crashed.has(id)) test.mode = 'skip';
      if (crashed.has(id)) this.#tests.push(test);
    }
    for (const block of spots.hooks.keys()) {
      if (crashed.has(spots.hook(block, 'afterAll').id)) {
        block.hooks = block.hooks.filter(({ type }) => type !== 'afterAll');
      }
    }
  }

  onSkip(skipped: Circus.TestEntry): void {
    if (!this.#rerun.giveUp || this.#spots.tests.get(skipped)?.id !== this.crashes.at(-1)?.spot.id) return;
    for (const test of this.#spots.tests.keys()) {
      if (test.status !== null || test.mode === 'skip' || test.mode === 'todo') continue;
      test.mode = 'skip';
      this.#abandoned++;
    }
  }

  /** Turns the skipped tests into ones that ran, so that their crashes can fail them. */
  conclude(state: Circus.State): PlaceVerdict[] {
    for (const test of this.#tests) Object.assign(test, { status: 'done', duration: 0 });
    if (this.#abandoned > 0) {
      const message = `This file crashed ${this.crashes.length} times, so ${this.#abandoned} of its tests did not run.`;
      state.unhandledErrors.push(Object.assign(new Error(message), { stack: message }));
    }
    return this.crashes.map(({ spot, failures }) => ({ place: spot.place, failures }));
  }
}
