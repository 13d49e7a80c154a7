import type { Stack } from '../../records/finding';
import { digest, stableNames } from '../fingerprint';
import { groupBy } from '../group-by';

/** Of all the sites that the tests of a file used, with repeats, those that only one test used. */
export function findSoleSites(uses: number[]): Set<number> {
  return new Set([...groupBy(uses, (site) => site).values()].flatMap((same) => (same.length === 1 ? same : [])));
}

export function siteDigest(stack: Stack): string {
  return digest(stableNames(stack), 6);
}
