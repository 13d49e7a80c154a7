import type { Mark, RawGroup } from '../core/raw';
import type { Finding } from '../records/finding';
import { groupBy } from '../records/group-by';
import { sumAmounts, type Amount } from '../records/run';
import type { Check, Checks } from '../session/checks';
import { hasGrown, keepsGrowing, mayBeFluctuation, type Series } from '../verdicts/growth';
import { readNoLeaks } from './arguments';
import type { NoLeaksOptions, Subject } from './types';

/** What is alive, by site. Older blocks count too: a full cache that trades old entries for new does not grow. */
type LiveBySite = Map<string, RawGroup[]>;

/** What `runs` calls left behind. */
interface Round {
  start: Mark;
  leaks: Finding[];
  retained: RawGroup[];
  halfway: LiveBySite;
  atEnd: LiveBySite;
}

const CACHE_NOTE = 'If it is a cache that levels off later, raise warmup or runs to more calls than it takes to fill.';
const WARMUP_NOTE = 'If some of this is allocated only on first use, add the option warmup: 1 to leave that call out.';

function siteKey({ site, allocator }: RawGroup): string {
  return `${site} ${allocator}`;
}

function listLive({ core }: Check): LiveBySite {
  return groupBy(core.liveGroups([0, core.snapshot()]), siteKey);
}

function amountIn(live: LiveBySite, key?: string): Amount {
  return sumAmounts(key === undefined ? [...live.values()].flat() : (live.get(key) ?? []));
}

/** What a site has added, under the stack of its largest recent group. */
function growthOf(recent: RawGroup[], [, before, , after]: Series): RawGroup {
  const largest = recent.reduce((a, b) => (b.bytes > a.bytes ? b : a));
  // A container that grows is a single block, and stays one.
  return {
    ...largest,
    blocks: Math.max(after.blocks - before.blocks, 1),
    bytes: Math.max(after.bytes - before.bytes, 0),
  };
}

/**
 * Calls the function `runs` times. Where some site was still growing in the second half, it takes as many calls again
 * to tell a cache that has only just filled from growth that goes on, and twice as many more where that was a block or two.
 */
async function findGrowth(check: Check, fn: Subject, runs: number, strict: boolean): Promise<Finding[]> {
  const runInHalves = async (calls: number): Promise<Round> => {
    const [start] = await check.repeat(fn, Math.floor(calls / 2));
    await check.settle();
    const halfway = listLive(check);
    const marks: [Mark, Mark] = [start, (await check.repeat(fn, Math.ceil(calls / 2)))[1]];
    const { leaks, retained } = await check.findLeaks(marks, strict);
    return { start, leaks, retained, halfway, atEnd: listLive(check) };
  };

  const first = await runInHalves(runs);
  const suspects = first.retained
    .map(siteKey)
    .filter((key) => hasGrown(amountIn(first.halfway, key), amountIn(first.atEnd, key)));
  if (first.leaks.length > 0 || suspects.length === 0) return first.leaks;

  const second = await runInHalves(runs);
  if (second.leaks.length > 0 || !hasGrown(amountIn(first.atEnd), amountIn(second.atEnd))) return second.leaks;
  const samples = [first.halfway, first.atEnd, second.halfway, second.atEnd];
  let growing = [...groupBy(second.retained, siteKey)]
    .map(([key, recent]) => ({ key, recent, series: samples.map((live) => amountIn(live, key)) as Series }))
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

  return check.untimed(() => {
    const groups = growing.map(({ recent, series }) => growthOf(recent, series));
    const findings = check.record((builder) => builder.growth(groups, runs));
    if (findings[0]) findings[0].notes = [CACHE_NOTE];
    check.markJudgedSince(first.start);
    return findings;
  });
}

/** For findings that allocations made once, on first use, could explain. */
export function suggestWarmup(findings: Finding[], warmup: number): void {
  const last = findings.at(-1);
  if (last && warmup === 0) last.notes = [...(last.notes ?? []), WARMUP_NOTE];
}

async function findLeaks(
  check: Check,
  { fn, strict = false, runs, warmup = 0 }: { fn?: Subject } & NoLeaksOptions,
): Promise<Finding[]> {
  if (!fn) return (await check.findLeaks([check.testStart, check.core.snapshot()], strict)).leaks;
  if (warmup > 0) await check.warmUp(fn, warmup);
  const findings =
    runs === undefined
      ? (await check.findLeaks(await check.repeat(fn), strict)).leaks
      : await findGrowth(check, fn, runs, strict);
  suggestWarmup(
    findings.filter(({ kind }) => kind === 'retained'),
    warmup,
  );
  return findings;
}

/** `error` was made where the test called, and so has that line in its stack. */
export function expectNoLeaks(checks: Checks, error: Error, first: unknown, second: unknown): Promise<void> {
  return checks.run('expectNoLeaks', async (check) => {
    const findings = await findLeaks(check, readNoLeaks(first, second));
    if (findings.length === 0) return;
    const message = check.describe(findings);
    error.stack = `Error: ${message}${error.stack?.replace(/^.*/, '') ?? ''}`;
    error.message = message;
    throw error;
  });
}
