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

/**
 * Tells growth from a cache, which stops; from a buffer that is flushed, which falls back; and from a last result
 * that is kept, whose size wanders.
 */
export function keepsGrowing(series: Series): boolean {
  const [half, whole, oneAndAHalf, double] = series;
  const keepsPace = (measure: keyof Amount): boolean =>
    half[measure] < whole[measure] &&
    whole[measure] <= oneAndAHalf[measure] &&
    oneAndAHalf[measure] <= double[measure] &&
    double[measure] - whole[measure] >= LEAST_PACE * (whole[measure] - half[measure]);
  if (keepsPace('blocks')) return true;
  return keepsPace('bytes') && whole.bytes >= LEAST_STEP * half.bytes && double.bytes >= LEAST_STEP * whole.bytes;
}
