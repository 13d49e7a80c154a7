import type { Circus } from '@jest/types';
import type { PlaceVerdict } from '../ledger/types';
import type { FileRecord, TestRecord } from '../records/run';
import { namePlace, placeKey, type Spots } from './spots';

/** Jest's complaint that the body of a `test.failing` threw nothing. */
const isUnexpectedPass = (test: Circus.TestEntry, error: Circus.TestError): boolean =>
  test.failing && Array.isArray(error) && error[0] === test.asyncError;

export function failedByItself(test: Circus.TestEntry): boolean {
  const others = test.errors.filter((error) => !isUnexpectedPass(test, error));
  const threwAsExpected = test.failing && others.length === test.errors.length;
  return threwAsExpected || others.length > 0;
}

/** The one JavaScript frame is where the test was declared, which is where an editor then shows the failure. */
function toError(failure: string, test?: Circus.TestEntry): Error {
  const frames = String((test?.asyncError as Error | undefined)?.stack).match(/\n\s+at .*/g) ?? [];
  const declaration = frames.find((frame) => !frame.includes('node_modules')) ?? '';
  return Object.assign(new Error(failure), { stack: failure + declaration });
}

function failTest(test: Circus.TestEntry, failures: string[], record: TestRecord | undefined): void {
  if (!test.failing) return void test.errors.push(...failures.map((failure) => toError(failure, test)));
  test.errors = test.errors.filter((error) => !isUnexpectedPass(test, error));
  for (const finding of record?.findings ?? []) if (finding.verdict === 'fails') finding.verdict = 'expected';
}

/** Puts each failure where Jest will report it, and brings the statuses of the record into line with Jest's. */
export function applyVerdicts(verdicts: PlaceVerdict[], record: FileRecord, spots: Spots, state: Circus.State): void {
  const tests = new Map([...spots.tests].map(([test, { place }]) => [placeKey(place), test]));
  const records = new Map(record.tests.map((entry) => [placeKey(entry.place), entry]));

  for (const { place, failures } of verdicts.filter((verdict) => verdict.failures.length > 0)) {
    const test = tests.get(placeKey(place));
    if (test) failTest(test, failures, records.get(placeKey(place)));
    else state.unhandledErrors.push(...failures.map((failure) => toError(namePlace(place, failure))));
  }
  for (const [key, entry] of records) {
    const test = tests.get(key);
    if (test) entry.status = test.errors.length > 0 ? 'failed' : 'passed';
  }
}
