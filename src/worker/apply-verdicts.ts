import type { Circus } from '@jest/types';
import type { PlaceVerdict } from '../ledger/types';
import type { FileRecord, TestRecord } from '../records/run';
import { namePlace, placeKey, type Spots } from './spots';

type Declared = Circus.TestEntry | Circus.Hook;

/** Jest's complaint that the body of a `test.failing` threw nothing. */
const isUnexpectedPass = (test: Circus.TestEntry, error: Circus.TestError): boolean =>
  test.failing && Array.isArray(error) && error[0] === test.asyncError;

export function failedByItself(test: Circus.TestEntry): boolean {
  const others = test.errors.filter((error) => !isUnexpectedPass(test, error));
  const threwAsExpected = test.failing && others.length === test.errors.length;
  return threwAsExpected || others.length > 0;
}

/**
 * The one JavaScript frame is where the place was declared, so that editors show the failure there. Without any frame,
 * Jest would take all but the first line of the message for a stack.
 */
function toError(failure: string, declared: Declared | undefined, path: string): Error {
  const frames = String((declared?.asyncError as Error | undefined)?.stack).match(/\n\s+at .*/g) ?? [];
  const frame = frames.find((each) => each.includes(path)) ?? `\n    at ${path}:1:1`;
  return Object.assign(new Error(failure), { stack: failure + frame });
}

function acceptAsExpected(test: Circus.TestEntry, record: TestRecord | undefined): void {
  test.errors = test.errors.filter((error) => !isUnexpectedPass(test, error));
  for (const finding of record?.findings ?? []) if (finding.verdict === 'fails') finding.verdict = 'expected';
}

/** Puts each failure where Jest will report it, and brings the statuses of the record into line with Jest's. */
export function applyVerdicts(verdicts: PlaceVerdict[], record: FileRecord, spots: Spots, state: Circus.State): void {
  const tests = new Map([...spots.tests].map(([test, { place }]) => [placeKey(place), test]));
  const records = new Map(record.tests.map((entry) => [placeKey(entry.place), entry]));

  for (const { place, failures } of verdicts.filter((verdict) => verdict.failures.length > 0)) {
    const test = tests.get(placeKey(place));
    if (test?.failing) acceptAsExpected(test, records.get(placeKey(place)));
    else if (test) test.errors.push(...failures.map((failure) => toError(failure, test, record.path)));
    else {
      const hook = spots.firstHook(place);
      state.unhandledErrors.push(toError(namePlace(place, failures.join('\n\n')), hook, record.path));
    }
  }
  for (const [key, entry] of records) {
    const test = tests.get(key);
    if (test) entry.status = test.errors.length > 0 ? 'failed' : 'passed';
  }
}
