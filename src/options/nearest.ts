import leven from 'leven';

/** The candidate that takes the fewest edits to reach from `word`, whatever the case of either. */
export function nearest(word: string, candidates: readonly string[]): string {
  const distance = (candidate: string): number => leven(candidate.toLowerCase(), word.toLowerCase());
  return candidates.reduce((best, candidate) => (distance(candidate) < distance(best) ? candidate : best));
}
