import type { Books } from '../ledger/books';
import { readCorruption, readLeakTotals, readLimits, readNoLeaks, readSubject, readSweep } from './arguments';
import type { Check } from './check';
import { runCheck } from './check-queue';
import { findObjections } from './no-leaks';
import type { Outcome } from './outcome';
import { toAllocateAtMost } from './to-allocate-at-most';
import { toCorruptHeap } from './to-corrupt-heap';
import { toLeak } from './to-leak';
import { surviving, toSurviveAllocationFailure } from './to-survive-allocation-failure';
import type { MpatrolMatchers, Subject } from './types';

export type MatcherName = keyof MpatrolMatchers;

/** The part of Jest's matcher context that we use. */
export interface MatcherContext {
  isNot?: boolean;
  promise?: string;
  utils: { matcherHint(name: string, received: string, expected: string, options: object): string };
}

export interface MatcherResult {
  pass: boolean;
  message(): string;
}

type Examine = (check: Check, fn: Subject, isNot: boolean) => Promise<Outcome>;

/** Each reads its arguments, which throws for bad ones, and returns the check to run. */
const MATCHERS: Record<MatcherName, (...args: unknown[]) => Examine> = {
  toLeak(first) {
    const totals = readLeakTotals(first);
    return (check, fn) => toLeak(check, fn, totals);
  },
  toCorruptHeap(first, second) {
    const options = readCorruption(first, second);
    return (check, fn, isNot) => toCorruptHeap(check, fn, options, isNot);
  },
  toAllocateAtMost(first) {
    const limits = readLimits(first);
    return (check, fn) => toAllocateAtMost(check, fn, limits);
  },
  toSurviveAllocationFailure(first) {
    const options = readSweep(first);
    return (check, fn) => toSurviveAllocationFailure(check, fn, options);
  },
};

export function match(
  books: Books | undefined,
  name: MatcherName,
  { isNot = false, promise, utils }: MatcherContext,
  [received, ...args]: unknown[],
): Promise<MatcherResult> {
  const run = async (check?: Check): Promise<MatcherResult> => {
    const fn = readSubject(name, received);
    const examine = MATCHERS[name](...args);
    if (!check) {
      // Without the core, that one function would really corrupt the heap.
      if (name !== 'toCorruptHeap') await (name === 'toSurviveAllocationFailure' ? surviving(fn) : fn)();
      return { pass: !isNot, message: () => '' };
    }
    const { pass, explain } = await examine(check, fn, isNot);
    if (pass !== isNot) check.acceptFindings();
    const hint = (): string => utils.matcherHint(name, 'fn', args.length > 0 ? 'expected' : '', { isNot, promise });
    return { pass, message: () => `${hint()}\n\n${explain()}` };
  };
  return books ? runCheck(books, name, run) : run();
}

/** `error` was made where the test called, and so has that line in its stack. */
export function expectNoLeaks(books: Books, error: Error, first: unknown, second: unknown): Promise<void> {
  return runCheck(books, 'expectNoLeaks', async (check) => {
    const findings = await findObjections(check, readNoLeaks(first, second));
    if (findings.length === 0) return;
    const message = check.describe(findings);
    error.stack = `Error: ${message}${error.stack?.replace(/^.*/, '') ?? ''}`;
    error.message = message;
    throw error;
  });
}
