import type { Mark } from '../core/raw';
import type { Visit } from './visit';

/** A stretch of the heap's history. It lasts until the next begins, so work that runs on stays its test's. */
export interface Span {
  start: Mark;
  visit: Visit;
  /** False for the warm-up of a check, which gets no leak verdict. */
  judged: boolean;
}

export function marksOf(spans: Span[], end: Mark): Mark[] {
  return [...spans.map(({ start }) => start), end];
}

export function spanAt(spans: Span[], mark: Mark): Span | undefined {
  return spans.findLast(({ start }) => start < mark);
}

/** The visits that were under way at some time after `mark`. */
export function visitsSince(spans: Span[], mark: Mark): Visit[] {
  const first = spans.findLastIndex(({ start }) => start < mark);
  return [...new Set(spans.slice(Math.max(first, 0)).map(({ visit }) => visit))];
}
