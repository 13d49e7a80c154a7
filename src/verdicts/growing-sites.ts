// From samples of what is alive to the sites that keep growing. `expectNoLeaks` and the deep level take the samples.
import type { RawGroup } from '../core/raw';
import { groupBy } from '../records/group-by';
import { sumAmounts, type Amount } from '../records/run';
import { hasGrown, keepsGrowing, mappingsHaveGrown, mappingsKeepGrowing, type Series } from './growth';

type BySite = Map<string, RawGroup[]>;

/** What is alive after a number of runs. */
export interface Sample {
  runs: number;
  /** Older blocks count too: a full cache that trades old entries for new does not grow. */
  live: BySite;
  /** What of that the runs have made, and has had no verdict. */
  retained: BySite;
}

/** A site whose series says that it keeps growing. */
export interface Growing {
  series: Series;
  /** What it has alive in a later sample, measured as the series is. */
  amountIn(sample: Sample): Amount;
  /** What it has added in the second half of the series, under the stack of its largest group. */
  added: RawGroup;
  /** The same, with the mark of what it has alive in a later sample: a container may have moved since. */
  addedAsOf(sample: Sample): RawGroup;
}

export const isMapping = ({ resource }: RawGroup): boolean => resource === 'mapping';

function bySite(groups: RawGroup[]): BySite {
  return groupBy(groups, ({ site, allocator }) => `${site} ${allocator}`);
}

export function toSample(runs: number, live: RawGroup[], retained: RawGroup[]): Sample {
  return { runs, live: bySite(live), retained: bySite(retained) };
}

export function amountIn({ live }: Sample, key: string): Amount {
  return sumAmounts(live.get(key) ?? []);
}

/** Mappings come and go by their allocator's own clock, and would hide or feign a change in the rest. */
function totalOf({ live }: Sample): Amount {
  return sumAmounts([...live.values()].flat().filter((group) => !isMapping(group)));
}

/** The sites that have grown between two samples. */
export function findSuspects(before: Sample, after: Sample): string[] {
  return [...after.retained].flatMap(([key, groups]) => {
    const grown = groups.some(isMapping) ? mappingsHaveGrown : hasGrown;
    return grown(amountIn(before, key), amountIn(after, key), after.runs - before.runs) ? key : [];
  });
}

function minus(whole: Amount, part: Amount): Amount {
  return { blocks: whole.blocks - part.blocks, bytes: whole.bytes - part.bytes };
}

const largestOf = (groups: RawGroup[]): RawGroup => groups.reduce((a, b) => (b.bytes > a.bytes ? b : a));

function growthOf(retained: RawGroup[], [, before, , after]: Series): RawGroup {
  const largest = largestOf(retained);
  // A container that grows is a single block, and stays one.
  const blocks = Math.max(after.blocks - before.blocks, isMapping(largest) ? 0 : 1);
  return { ...largest, blocks, bytes: Math.max(after.bytes - before.bytes, 0) };
}

/** None where some caller has less than before: a container that moves passes from one to the next. */
function sharesOfGrowth(before: RawGroup[], after: RawGroup[]): RawGroup['shares'] {
  const [earlier, later] = [groupBy(before, ({ caller }) => caller), groupBy(after, ({ caller }) => caller)];
  const shares = [...new Set([...later.keys(), ...earlier.keys()])].map((caller) => ({
    caller,
    ...minus(sumAmounts(later.get(caller) ?? []), sumAmounts(earlier.get(caller) ?? [])),
  }));
  const added = shares.filter(({ blocks, bytes }) => blocks !== 0 || bytes !== 0);
  return added.every(({ blocks, bytes }) => blocks > 0 && bytes >= 0) ? added : undefined;
}

/** The samples are those of a `Series`. The largest growth comes first. */
export function findGrowing(samples: [Sample, Sample, Sample, Sample]): Growing[] {
  const [, whole, , double] = samples;
  const isTotalGrowing = hasGrown(totalOf(whole), totalOf(double));
  const growing = [...double.retained].flatMap(([key, retained]) => {
    // Older blocks that have outlasted all the runs would dwarf the steps of a container beside them.
    const constant = minus(amountIn(double, key), sumAmounts(retained));
    const measure = (sample: Sample): Amount => minus(amountIn(sample, key), constant);
    const series = samples.map(measure) as Series;
    const grows = retained.some(isMapping)
      ? mappingsKeepGrowing(series, double.runs - whole.runs)
      : isTotalGrowing && keepsGrowing(series);
    if (!grows) return [];
    const shares = sharesOfGrowth(whole.live.get(key) ?? [], double.live.get(key) ?? []);
    const added = { ...growthOf(retained, series), ...(shares && { shares }) };
    const addedAsOf = (sample: Sample): RawGroup => ({
      ...added,
      mark: largestOf(sample.retained.get(key) ?? retained).mark,
    });
    return { series, amountIn: measure, added, addedAsOf };
  });
  return growing.sort((a, b) => b.added.bytes - a.added.bytes);
}
