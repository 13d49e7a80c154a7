import type { FailureOutcome, SiteId } from '../core/raw';
import { count } from '../messages/words';

export interface SweepLimits {
  max: number;
  perSite?: number;
  only?: number;
}

export interface SweepStep {
  /** Which allocation to fail, from 1; 0 fails none. */
  nth: number;
  /** Whether that number counts from a call which has nothing left to do for first use. */
  isWarm: boolean;
}

export interface SweepResult {
  /** How many runs had an allocation failed. */
  failed: number;
  sitesFailed: Set<SiteId>;
  /** The last run in which nothing failed. */
  unfailed?: FailureOutcome;
  wasCutShort: boolean;
  /** How many allocations `perSite` left out. */
  spared: number;
}

/**
 * Yields each run of a sweep, and takes its outcome. It fails the first allocation, then the second, until a run makes
 * no more. What a function allocates on first use shifts the numbers as it goes, so it then goes back over that last
 * run for allocations that it has missed.
 */
export function* planSweep({ max, perSite, only }: SweepLimits): Generator<SweepStep, SweepResult, FailureOutcome> {
  const result: SweepResult = { failed: 0, sitesFailed: new Set(), wasCutShort: false, spared: 0 };
  const failedAt = new Map<number, SiteId>();
  const note = (nth: number, outcome: FailureOutcome): void => {
    if (!outcome.failed) {
      result.unfailed = outcome;
      return;
    }
    result.failed++;
    result.sitesFailed.add(outcome.failed.site);
    failedAt.set(nth, outcome.failed.site);
  };

  if (only !== undefined) {
    note(only, yield { nth: only, isWarm: false });
    return result;
  }
  if (perSite !== undefined) {
    yield { nth: 0, isWarm: false };
    note(0, yield { nth: 0, isWarm: true });
  }
  for (let nth = 1; !result.unfailed; nth++) {
    note(nth, yield { nth: nth > max ? 0 : nth, isWarm: false });
  }

  const { sites, seen } = result.unfailed;
  const counts = new Map<SiteId, number>();
  result.wasCutShort = seen > sites.length && seen > result.failed;
  for (const [index, site] of sites.entries()) {
    const nthAtSite = (counts.get(site) ?? 0) + 1;
    counts.set(site, nthAtSite);
    if (failedAt.get(index + 1) === site) continue;
    if (nthAtSite > (perSite ?? Infinity)) result.spared++;
    else if (result.failed >= max) result.wasCutShort = true;
    else note(index + 1, yield { nth: index + 1, isWarm: true });
  }
  return result;
}

/** A clause for each way in which a sweep fell short of failing every allocation. */
export function describeGaps(result: SweepResult, { max, perSite, only }: SweepLimits): string[] {
  const { unfailed, sitesFailed, wasCutShort, spared } = result;
  if (!unfailed) return [`it skipped all others (only: ${only})`];
  const { seen, skipped, sites } = unfailed;
  const missed = new Set(sites.filter((site) => !sitesFailed.has(site))).size;
  return [
    only !== undefined && `there is no allocation ${only}, since the function makes ${seen}`,
    only === undefined && seen + skipped + result.failed === 0 && 'the function makes none that can be failed',
    wasCutShort && `it was cut short (max: ${max}), and the function makes ${seen}`,
    spared > 0 && `it skipped ${spared} more at the same sites (perSite: ${perSite})`,
    skipped > 0 && `it skipped ${skipped} by a throwing new (throwingNew: true fails those too)`,
    only === undefined &&
      !wasCutShort &&
      missed > 0 &&
      `it skipped ${count(missed, 'site')}, because the order of allocations varies`,
  ].filter((gap) => gap !== false);
}
