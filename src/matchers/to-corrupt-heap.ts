import type { RawMisuse } from '../core/raw';
import { hasCode, isWarning, type MisuseCode } from '../records/codes';
import type { Check } from './check';
import type { Outcome } from './outcome';
import type { CheckOptions, Subject } from './types';

export async function toCorruptHeap(
  check: Check,
  fn: Subject,
  { code, warmup = 0 }: { code?: MisuseCode } & CheckOptions,
  isNot: boolean,
): Promise<Outcome> {
  const isMeant = (misuse: RawMisuse): boolean => (code ? hasCode(misuse, code) : !isWarning(misuse));
  const runFinalizers = (): Promise<void> => check.offTheClock(() => check.core.settle(check.visit.start));
  if (warmup > 0) {
    const position = check.countMisuse();
    await check.warmUp(fn, warmup);
    await runFinalizers();
    check.countMisuse();
    // The misuse that the test asks for comes in the warm-up too. Any other still fails the test.
    if (!isNot) check.takeMisuse(position, isMeant);
  }
  const position = check.countMisuse();
  await check.repeat(fn);
  await runFinalizers();
  check.countMisuse();

  return check.offTheClock(() => {
    const meant = check.takeMisuse(position, isMeant);
    const pass = meant.length > 0;
    const shown = pass || isNot ? meant : check.takeMisuse(position, () => true);
    const claim = `Expected the function ${pass ? 'not ' : ''}to corrupt the heap${code ? ` with ${code}` : ''}`;
    const explain = (): string =>
      shown.length > 0
        ? `${claim}, but it did this:\n\n${check.describe(shown)}`
        : `${claim}, but no misuse was found.`;
    return { pass, explain };
  });
}
