import type { Finding } from '../records/finding';
import type { Check, Checks } from '../session/checks';
import { readNoLeaks } from './arguments';
import type { NoLeaksOptions, Subject } from './types';

const WARMUP_NOTE = 'If some of this is allocated only on first use, add the option warmup: 1 to leave that call out.';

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
      : await check.findGrowth(fn, runs, strict);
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
