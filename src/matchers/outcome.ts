import type { Finding } from '../records/finding';

/** What a matcher found, before `.not` is applied. */
export interface Outcome {
  pass: boolean;
  /** For the side that fails: the claim that does not hold, and the diagnosis. */
  explain(): string;
}

/** For findings that allocations made once, on first use, could explain. */
export function suggestWarmup(findings: Finding[], warmup: number): void {
  const last = findings.at(-1);
  if (!last || warmup > 0) return;
  const advice = 'If some of this is allocated only on first use, add the option warmup: 1 to leave that call out.';
  last.notes = [...(last.notes ?? []), advice];
}
