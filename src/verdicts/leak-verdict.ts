import type { RawLeak } from '../core/raw';
import type { Options } from '../options/types';

/** Nothing for retained memory that only counts in its test's totals, and needs no finding. */
export function leakVerdict({ state, resource }: RawLeak, leaks: Options['leaks']): 'fails' | 'shown' | undefined {
  if (state !== 'retained' || leaks === 'strict') return 'fails';
  return resource === 'descriptor' ? 'shown' : undefined;
}
