import type { Mark, RawGroup } from '../core/raw';
import type { Finding } from '../records/finding';
import type { Check, Checks } from '../session/checks';
import { findGrowing, findSuspects, toSample, type Sample } from '../verdicts/growing-sites';
import { hasGrown, mayBeFluctuation } from '../verdicts/growth';
import { readNoLeaks } from './arguments';
import type { NoLeaksOptions, Subject } from './types';

const CACHE_NOTE = 'If it is a cache that levels off later, raise warmup or runs to more calls than it takes to fill.';
const WARMUP_NOTE = 'If some of this is allocated only on first use, add the option warmup: 1 to leave that call out.';

/**
 * Calls the function `runs` times. Where some site was still growing in the second half, it takes as many calls again
 * to tell a cache that has only just filled from growth that goes on, and twice as many more where that was a block or two.
 */
async function findGrowth(check: Check, fn: Subject, runs: number, strict: boolean): Promise<Finding[]> {
  const { core } = check;
  const start = core.snapshot();
  let done = 0;
  let leaks: Finding[] = [];
  const run = async (calls: number): Promise<Mark> => {
    done += calls;
    return (await check.repeat(fn, calls))[1];
  };
  const sample = (retained: RawGroup[]): Sample => toSample(done, core.liveGroups([0, core.snapshot()]), retained);
  const runInHalves = async (calls: number): Promise<[Sample, Sample]> => {
    await run(Math.floor(calls / 2));
    await check.settle();
    const halfway = sample([]);
    const found = await check.findLeaks([start, await run(Math.ceil(calls / 2))], strict);
    leaks = found.leaks;
    return [halfway, sample(found.retained)];
  };

  const first = await runInHalves(runs);
  if (leaks.length > 0 || findSuspects(...first).length === 0) return leaks;
  const second = await runInHalves(runs);
  let [, last] = second;
  let growing = findGrowing([...first, ...second]);
  if (leaks.length === 0 && growing.some(({ series }) => mayBeFluctuation(series[1], series[3]))) {
    [, last] = await runInHalves(2 * runs);
    growing = growing.filter((site) => {
      const [whole, now] = [site.series[1], site.amountIn(last)];
      return hasGrown(whole, now) && !mayBeFluctuation(whole, now);
    });
  }
  if (leaks.length > 0 || growing.length === 0) return leaks;

  const groups = growing.map((site) => site.addedAsOf(last));
  const findings = await check.recordGrowth(groups, runs);
  if (findings[0]) findings[0].notes = [...(findings[0].notes ?? []), CACHE_NOTE];
  check.markJudgedSince(start);
  return findings;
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
  if (!fn) return check.findOnlyLeaks([check.testStart, check.core.snapshot()], strict);
  if (warmup > 0) await check.warmUp(fn, warmup);
  const findings =
    runs === undefined
      ? await check.findOnlyLeaks(await check.repeat(fn), strict)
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
