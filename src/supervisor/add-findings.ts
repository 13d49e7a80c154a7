import { placeKey, type FileRecord, type Place, type TestRecord } from '../records/run';
import type { PlaceJudgement } from '../session/places';
import { finalVerdict } from '../verdicts/verdict';

export type FurtherJudgement = PlaceJudgement & { placeId: string };

/** What a file's first run has given. */
export interface FirstRun {
  record: FileRecord;
  /** Gives the test runner's result what further runs have found. Returns those whose tests now pass. */
  addFailures(failing: FurtherJudgement[]): FurtherJudgement[];
}

export function entriesOf(record: FileRecord): (place: Place) => TestRecord | undefined {
  const entries = new Map(record.tests.map((entry) => [placeKey(entry.place), entry]));
  return (place) => entries.get(placeKey(place));
}

/** Adds what further runs have found to the result and the record. */
export function addFindings({ record, addFailures }: FirstRun, judgements: FurtherJudgement[]): void {
  const passing = addFailures(judgements.filter(({ failures }) => failures.length > 0));
  const entryOf = entriesOf(record);
  for (const judgement of judgements) {
    const { place, findings, failures } = judgement;
    // A test that expects to fail has now found what it wanted.
    const isExpected = passing.includes(judgement);
    const entry = entryOf(place);
    entry?.findings.push(...findings.map((finding) => finalVerdict(finding, { isExpected })));
    if (entry && failures.length > 0) entry.status = isExpected ? 'passed' : 'failed';
    for (const { verdict, suppression } of findings) {
      const use = verdict === 'suppressed' && record.suppressions.find(({ text }) => text === suppression);
      if (use) use.matches++;
    }
  }
}
