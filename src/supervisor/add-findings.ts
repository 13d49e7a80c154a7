import { underPlace } from '../messages/places';
import { displayPath } from '../messages/words';
import type { TestFile } from '../options/types';
import type { FileRecord, Place, TestRecord } from '../records/run';
import type { PlaceJudgement } from '../session/places';
import { finalVerdict } from '../verdicts/verdict';
import type { RanFile } from './run-again';
import { runLog } from './run-log';

/** What a file's first run has given. */
export interface FirstRun<Result> {
  result: Result;
  record: FileRecord;
}

const keyOf = ({ kind, titles, occurrence }: Place): string => JSON.stringify([kind, titles, occurrence]);

export function entriesOf(record: FileRecord): (place: Place) => TestRecord | undefined {
  const entries = new Map(record.tests.map((entry) => [keyOf(entry.place), entry]));
  return (place) => entries.get(keyOf(place));
}

/** Adds what further runs have found to the result and the record. What fails a hook fails the run. */
export function addFindings<File extends TestFile, Result>(
  { file, host }: RanFile<File, Result>,
  { result, record }: FirstRun<Result>,
  judgements: (PlaceJudgement & { placeId: string })[],
): void {
  const failing = judgements.filter(({ place, failures }) => place.kind === 'test' && failures.length > 0);
  const passes = failing.length > 0 ? host.addFailures(file, result, failing) : [];
  const entryOf = entriesOf(record);
  for (const judgement of judgements) {
    const { place, findings, failures } = judgement;
    // A test that expects to fail has now found what it wanted.
    const isExpected = passes[failing.indexOf(judgement)];
    const entry = entryOf(place);
    entry?.findings.push(...findings.map((finding) => finalVerdict(finding, { isExpected })));
    if (entry && failures.length > 0) entry.status = isExpected ? 'passed' : 'failed';
    for (const failure of place.kind === 'test' ? [] : failures) {
      runLog.failures.add(
        `Found as ${displayPath(file.path, file.project.rootDir)} ran again. ${underPlace(place, failure)}`,
      );
    }
    for (const { verdict, suppression } of findings) {
      const use = verdict === 'suppressed' && record.suppressions.find(({ text }) => text === suppression);
      if (use) use.matches++;
    }
  }
}
