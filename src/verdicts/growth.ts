import type { Amount } from '../records/run';

/** What one site has alive after half of the runs and after all of them, then after as many again in two halves. */
export type Series = [half: Amount, whole: Amount, oneAndAHalf: Amount, double: Amount];

/** Below 1, because a container that grows by steps may take one step fewer in the longer stretch. */
const LEAST_PACE = 0.75;

/** The least that a container grows by while its contents double. */
const LEAST_STEP = 1.3;

/** A queue of steady length straddles now more chunks and now fewer, and its first may have come from another site. */
const MOST_FLUCTUATION = 2;

/** Whether so few blocks were added that a container whose contents do not grow could have added them. */
export function mayBeFluctuation(before: Amount, after: Amount): boolean {
  return after.blocks > before.blocks && after.blocks <= before.blocks + MOST_FLUCTUATION;
}

export function hasGrown(before: Amount, after: Amount): boolean {
  return after.blocks > before.blocks || after.bytes > before.bytes;
}

function keepsPace([half, whole, oneAndAHalf, double]: Series, measure: keyof Amount): boolean {
  return (
    half[measure] < whole[measure] &&
    whole[measure] <= oneAndAHalf[measure] &&
    oneAndAHalf[measure] <= double[measure] &&
    double[measure] - whole[measure] >= LEAST_PACE * (whole[measure] - half[measure])
  );
}

/**
 * Tells growth from a cache, which stops; from a buffer that is flushed, which falls back; and from a last result
 * that is kept, whose size wanders.
 */
export function keepsGrowing(series: Series): boolean {
  const [half, whole, , double] = series;
  if (keepsPace(series, 'blocks')) return true;
  const takesSteps = whole.bytes >= LEAST_STEP * half.bytes && double.bytes >= LEAST_STEP * whole.bytes;
  return keepsPace(series, 'bytes') && takesSteps;
}

/** The deep level waits this many times `repeat` runs for a site to level off. */
const PATIENCE = 20;

/** It does not wait where that would pile up more than this. */
const MOST_PILED_BYTES = 2 ** 30;

/** An allocator's arena takes pages in steps and returns them when it likes, so less than this proves nothing. */
const LEAST_RESIDENT_BYTES_PER_RUN = 1024;

export function runLimit(repeat: number): number {
  return PATIENCE * Math.max(repeat, 2);
}

/**
 * After how many runs the deep level looks whether anything still grows. Each number is at least twice the one before,
 * so that a container which doubles takes a step between any two. The last is half of the limit.
 */
export function planRounds(repeat: number): [number, number, ...number[]] {
  const least = Math.max(repeat, 2);
  return [Math.floor(least / 2), least, Math.floor(2.5 * least), 5 * least, runLimit(repeat) / 2];
}

/** Whether there is room for that many runs in all, at the pace of the last round. */
export function hasRoomFor(runs: number, bytesPerRun: number): boolean {
  return runs * bytesPerRun <= MOST_PILED_BYTES;
}

/** For an addon's own mappings, whose `bytes` are those that are resident. */
export function mappingsHaveGrown(before: Amount, after: Amount, runs: number): boolean {
  return after.blocks > before.blocks || after.bytes - before.bytes >= runs * LEAST_RESIDENT_BYTES_PER_RUN;
}

/** `runs` lie between `whole` and `double`. An arena has a large base, so its pace counts and not its proportions. */
export function mappingsKeepGrowing(series: Series, runs: number): boolean {
  const [, whole, oneAndAHalf, double] = series;
  if (keepsPace(series, 'blocks')) return true;
  const rises = (before: Amount, after: Amount): boolean => mappingsHaveGrown(before, after, runs / 2);
  return keepsPace(series, 'bytes') && rises(whole, oneAndAHalf) && rises(oneAndAHalf, double);
}

/** Whether a site that kept growing up to the limit has gone on beyond it, by more than a full cache wanders. */
export function goesOn(series: Series, now: Amount): boolean {
  const [, , , double] = series;
  if (keepsPace(series, 'blocks')) return now.blocks > double.blocks + MOST_FLUCTUATION;
  return now.bytes >= LEAST_STEP * double.bytes;
}

/** The same for mappings, `runs` after the limit. */
export function mappingsGoOn(series: Series, now: Amount, runs: number): boolean {
  const [, , , double] = series;
  if (keepsPace(series, 'blocks')) return goesOn(series, now);
  return mappingsHaveGrown(double, { ...now, blocks: double.blocks }, runs);
}
