import type { MisuseCode } from '../records/codes';
import type { Finding } from '../records/finding';

export type RuleId = MisuseCode | Exclude<Finding['kind'], 'misuse'>;

/** A short name for each kind of finding, for headings. */
export const RULE_TITLES: Record<RuleId, string> = {
  lost: 'Lost native memory or handle',
  retained: 'Retained native memory or handle',
  growth: 'Native memory that keeps growing',
  crash: 'Native crash',
  budget: 'Allocations over budget',
  ALLOVF: 'Write outside a block',
  FRDCOR: 'Write to a freed block',
  FRDOPN: 'Memory or string call on a freed block',
  ILLMEM: 'Read outside a live block',
  INCOMP: 'Mismatched release',
  MISMAT: 'Free of a pointer into a block',
  NOTALL: 'Free of what was never allocated',
  PRVFRD: 'Double free',
  RNGOVF: "Memory call across a block's edge",
  RNGOVL: 'Overlapping copy',
  STROVF: "String call across a block's edge",
};

export function ruleOf(finding: Finding): RuleId {
  return finding.kind === 'misuse' ? finding.code : finding.kind;
}
