import type { BudgetFinding } from '../records/finding';

export const MEASURES = ['bytes', 'blocks', 'peakBytes'] as const satisfies BudgetFinding['measure'][];

export type Usage = Record<BudgetFinding['measure'], number>;
export type Excess = Pick<BudgetFinding, 'measure' | 'limit' | 'actual'>;

export function findExcesses(usage: Usage, limits: Partial<Usage>): Excess[] {
  return MEASURES.flatMap((measure) => {
    const limit = limits[measure];
    return limit !== undefined && usage[measure] > limit ? { measure, limit, actual: usage[measure] } : [];
  });
}
