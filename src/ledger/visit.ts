import type { Mark, RawLeak, RawMisuse, RawUsage } from '../core/raw';
import type { Finding } from '../records/finding';
import type { Place } from '../records/run';
import type { PlaceOutcome } from './types';

export interface BlamedMisuse extends RawMisuse {
  /** Why this place gets the blame, where that is not plain. */
  note?: string;
}

/** One stay in a place. A test that is retried has several. */
export interface Visit {
  place: Place;
  start: Mark;
  startedAt: number;
  outcome: PlaceOutcome;
  usage: RawUsage;
  liveBytes: number;
  /** What no check has judged. */
  misuse: BlamedMisuse[];
  /** The blocks that were ignored by a bad free. They are lost, but by the same bug. */
  badlyFreed: RawMisuse[];
  /** What checks have judged, and the blocks behind it. */
  checked: { findings: Finding[]; leaks: RawLeak[] };
  /** The errors of checks that were not awaited, or that never finished. */
  unawaited: string[];
}

const NOTHING = { blocks: 0, bytes: 0 };

export function createVisit(place: Place, start: Mark): Visit {
  return {
    place,
    start,
    startedAt: Date.now(),
    outcome: { failed: false, leaksAllowed: false },
    usage: {
      ...NOTHING,
      peakBytes: 0,
      nativeCalls: 0,
      sites: [],
      isThreaded: false,
      inBackground: false,
      ownThread: NOTHING,
    },
    liveBytes: 0,
    misuse: [],
    badlyFreed: [],
    checked: { findings: [], leaks: [] },
    unawaited: [],
  };
}

export function touchedNative({ usage }: Visit): boolean {
  return usage.nativeCalls > 0 || usage.blocks > 0;
}

export function namePlace({ kind, titles }: Place): string {
  const title = `"${titles.join(' › ')}"`;
  if (kind === 'topLevel') return 'the top level';
  if (kind === 'test') return title;
  return titles.length > 0 ? `${kind} of ${title}` : kind;
}
