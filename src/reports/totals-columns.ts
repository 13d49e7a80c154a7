import type { Totals } from '../records/run';

/** The figures of a test, as every table shows them. All but the first are bytes. */
export const TOTALS_COLUMNS: [heading: string, read: (totals: Totals) => number][] = [
  ['Blocks', ({ blocks }) => blocks],
  ['Bytes', ({ bytes }) => bytes],
  ['Peak', ({ peakBytes }) => peakBytes],
  ['Retained', ({ retained }) => retained.bytes],
  ['Lost', ({ lost }) => lost.bytes],
];
