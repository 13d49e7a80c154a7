// A finding is made with the verdict that its own facts give, which never changes. What excuses it from outside is
// known only when its file ends, and `finalVerdict` then makes the finding that goes into the record.
import type { RawLeak } from '../core/raw';
import type { Options } from '../options/types';
import type { Finding, GrowthFinding } from '../records/finding';
import { isPersistentOrThread, THREAD } from '../records/handles';

/** Nothing for retained memory that only counts in its test's totals, and needs no finding. */
export function leakVerdict(leak: RawLeak, leaks: Options['leaks']): 'fails' | 'shown' | undefined {
  if (leak.state !== 'retained') return 'fails';
  if (leak.mayBeDue) return undefined;
  // What an earlier file kept has been judged as retained already. A pool's threads and a cached constructor are meant
  // to last, and only their growth would prove a fault.
  if (leaks === 'strict' && leak.keeper === undefined) return isPersistentOrThread(leak) ? 'shown' : 'fails';
  return leak.resource === 'descriptor' ? 'shown' : undefined;
}

/**
 * A test that is run again may itself collect what each run makes, which is no fault of the code that it tests. Nothing
 * tells whose a mapping, a descriptor or a thread is, so they may be those of the same wrappers.
 */
export function deepVerdicts(findings: GrowthFinding[]): GrowthFinding[] {
  const keepsWrappers = findings.some(({ holder }) => holder?.byTest);
  return findings.map((finding) => {
    const hasOwner = finding.resource === 'block' || (finding.resource === 'handle' && finding.allocator !== THREAD);
    const isTestsOwn = hasOwner ? finding.holder?.byTest : keepsWrappers;
    return isTestsOwn && finding.verdict === 'fails' ? { ...finding, verdict: 'shown' } : finding;
  });
}

/** A descriptor or a thread that stays only warns, since it may be made once. Repetition has told whether it is. */
export function withoutSettledDoubts(findings: Finding[]): Finding[] {
  return findings.filter(({ kind, verdict }) => kind !== 'retained' || verdict !== 'shown');
}

interface Excuses {
  /** The baseline has it. */
  isKnown?: boolean;
  /** Its test asked for it, through a matcher or by expecting to fail. */
  isExpected?: boolean;
}

export function finalVerdict(finding: Finding, { isKnown, isExpected }: Excuses): Finding {
  if (finding.verdict !== 'fails' || !(isKnown || isExpected)) return finding;
  return { ...finding, verdict: isKnown ? 'known' : 'expected' };
}
