import type { Mark, RawGroup } from '../core/raw';
import type { Finding, GrowthFinding } from '../records/finding';
import { groupBy } from '../records/group-by';
import { sumAmounts, type Amount } from '../records/run';
import { withFingerprint } from '../verdicts/fingerprint';
import { hasGrown, keepsGrowing, mayBeFluctuation, type Series } from '../verdicts/growth';
import type { Check } from './check';
import type { Subject } from './types';

/** What is alive, by site. Older blocks count too: a full cache that trades old entries for new does not grow. */
type Census = Map<string, RawGroup[]>;

/** What `runs` calls left behind. */
interface Stretch {
  start: Mark;
  leaks: Finding[];
  retained: RawGroup[];
  halfway: Census;
  atEnd: Census;
}

const CACHE_NOTE = 'If it is a cache that levels off later, raise warmup or runs to more calls than it takes to fill.';

function siteKey({ site, allocator }: RawGroup): string {
  return `${site} ${allocator}`;
}

function takeCensus({ core }: Check): Census {
  return groupBy(core.liveGroups([0, core.snapshot()]), siteKey);
}

function amountIn(census: Census, key?: string): Amount {
  return sumAmounts(key === undefined ? [...census.values()].flat() : (census.get(key) ?? []));
}

function describeGrowth(
  { books }: Check,
  recent: RawGroup[],
  [, before, , after]: Series,
  runs: number,
): GrowthFinding {
  const largest = recent.reduce((a, b) => (b.bytes > a.bytes ? b : a));
  const bytes = Math.max(after.bytes - before.bytes, 0);
  // A container that grows is a single block, and stays one.
  const blocks = Math.max(after.blocks - before.blocks, 1);
  const group = books.judge.group({ ...largest, blocks, bytes });
  const finding = { kind: 'growth' as const, verdict: 'fails' as const, runs, bytesPerRun: bytes / runs };
  return books.judge.filter(withFingerprint({ ...finding, ...group }));
}

/**
 * Calls the function `runs` times. Where some site was still growing in the second half, it takes as many calls again
 * to tell a cache that has only just filled from growth that goes on, and twice as many more where that was a block or two.
 */
export async function findGrowth(check: Check, fn: Subject, runs: number, strict: boolean): Promise<Finding[]> {
  const { core } = check;
  const runInHalves = async (calls: number): Promise<Stretch> => {
    const [start] = await check.repeat(fn, Math.floor(calls / 2));
    await check.offTheClock(() => core.settle(check.visit.start));
    const halfway = takeCensus(check);
    const marks: [Mark, Mark] = [start, (await check.repeat(fn, Math.ceil(calls / 2)))[1]];
    const { leaks, retained } = await check.findLeaks(marks, strict);
    return { start, leaks, retained, halfway, atEnd: takeCensus(check) };
  };

  const first = await runInHalves(runs);
  const suspects = first.retained
    .map(siteKey)
    .filter((key) => hasGrown(amountIn(first.halfway, key), amountIn(first.atEnd, key)));
  if (first.leaks.length > 0 || suspects.length === 0) return first.leaks;

  const second = await runInHalves(runs);
  if (second.leaks.length > 0 || !hasGrown(amountIn(first.atEnd), amountIn(second.atEnd))) return second.leaks;
  const censuses = [first.halfway, first.atEnd, second.halfway, second.atEnd];
  let growing = [...groupBy(second.retained, siteKey)]
    .map(([key, recent]) => ({ key, recent, series: censuses.map((census) => amountIn(census, key)) as Series }))
    .filter(({ series }) => keepsGrowing(series));
  if (growing.some(({ series }) => mayBeFluctuation(series[1], series[3]))) {
    const { leaks, atEnd } = await runInHalves(2 * runs);
    if (leaks.length > 0) return leaks;
    growing = growing.filter(({ key, series: [, whole] }) => {
      const now = amountIn(atEnd, key);
      return hasGrown(whole, now) && !mayBeFluctuation(whole, now);
    });
  }
  if (growing.length === 0) return [];

  return check.offTheClock(() => {
    check.books.judge.stacks.prepare(growing.map(({ recent }) => recent[0].site));
    const all = growing.map(({ recent, series }) => describeGrowth(check, recent, series, runs));
    const findings = check.record(all.sort((a, b) => b.bytes - a.bytes));
    if (findings[0]) findings[0].notes = [CACHE_NOTE];
    check.books.excuse(first.start);
    return findings;
  });
}
