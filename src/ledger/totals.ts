import type { RawLeak, RawUsage } from '../core/raw';
import { sumAmounts, type Totals } from '../records/run';

export function sumLeaks(leaks: RawLeak[]): Pick<Totals, 'retained' | 'lost'> {
  return {
    retained: sumAmounts(leaks.filter(({ state, resource }) => state === 'retained' && resource !== 'descriptor')),
    lost: sumAmounts(leaks.filter(({ state }) => state !== 'retained')),
  };
}

export function sumTotals({ blocks, bytes, peakBytes }: RawUsage, leaks: RawLeak[]): Totals {
  return { blocks, bytes, peakBytes, ...sumLeaks(leaks) };
}
