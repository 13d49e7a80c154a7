import leven from 'leven';

/**
 * The candidate that takes the fewest edits to reach from `word`, whatever the case of either. Of two that are equally
 * far, it is the one that starts more like the word.
 */
export function nearest(word: string, candidates: readonly string[]): string {
  const distance = (text: string): number => leven(text.toLowerCase(), word.toLowerCase());
  const lead = (one: string, other: string): number =>
    distance(other) - distance(one) || distance(other.slice(0, word.length)) - distance(one.slice(0, word.length));
  return candidates.reduce((best, candidate) => (lead(candidate, best) > 0 ? candidate : best));
}
