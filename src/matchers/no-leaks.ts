import type { Finding } from '../records/finding';
import type { Check } from './check';
import { findGrowth } from './find-growth';
import { suggestWarmup } from './outcome';
import type { NoLeaksOptions, Subject } from './types';

/** What `expectNoLeaks` objects to. */
export async function findObjections(
  check: Check,
  { fn, strict = false, runs, warmup = 0 }: { fn?: Subject } & NoLeaksOptions,
): Promise<Finding[]> {
  if (!fn) return (await check.findLeaks([check.visit.start, check.core.snapshot()], strict)).leaks;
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
