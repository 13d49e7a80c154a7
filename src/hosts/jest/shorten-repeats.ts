// A worker explains each failure in full, since it cannot know what the others have found. This is where they meet.
import type { SerializableError, TestResult } from '@jest/test-result';
import type { Explanations } from '../../messages/explain-once';
import { explainFailures } from '../../messages/format-finding';
import { groupBy } from '../../records/group-by';
import type { FileRecord, TestRecord } from '../../records/run';

/** What Jest has of a file. One that could not run has only an error. */
type Outcome = Pick<TestResult, 'testResults' | 'failureMessage' | 'testExecError'>;

interface Change {
  message: string;
  shown: string;
}

/** As Jest has each message in its text for the whole file. */
const indented = (message: string): string => message.replace(/^(?!$)/gm, '    ');

/** Places that run the same line have the same message, and a text lists them in order. */
function apply(changes: Change[], text: string, asInText = (message: string): string => message): string {
  return [...groupBy(changes, ({ message }) => message)].reduce(
    (changed, [message, same]) => changed.replaceAll(asInText(message), () => asInText(same.shift()?.shown ?? message)),
    text,
  );
}

function applyToError(changes: Change[], error: SerializableError): void {
  error.message = apply(changes, error.message);
  error.stack &&= apply(changes, error.stack);
}

export function shortenRepeats(
  outcome: Outcome,
  record: FileRecord,
  rootDir: string,
  explanations: Explanations,
): void {
  // A message that Jest does not have as it was made, such as one that the test has caught, is left alone.
  const changesOf = ({ place, findings }: TestRecord, texts: string[]): Change[] =>
    explainFailures(
      findings.filter(({ verdict }) => verdict === 'fails'),
      rootDir,
    )
      .filter(({ message }) => texts.some((text) => text.includes(message)))
      .map((each) => ({
        message: each.message,
        shown: explanations.shorten(each, { place, path: record.path, rootDir }),
      }));

  const { testResults, testExecError: error } = outcome;
  const byTitles = groupBy(testResults, ({ ancestorTitles, title }) => JSON.stringify([...ancestorTitles, title]));
  const entries = new Map(
    record.tests.map((entry) => {
      const { kind, titles, occurrence } = entry.place;
      return [(kind === 'test' && byTitles.get(JSON.stringify(titles))?.[occurrence]) || entry, entry];
    }),
  );
  const ofTests = testResults.flatMap((test) => {
    const entry = entries.get(test);
    const changes = entry ? changesOf(entry, test.failureMessages) : [];
    test.failureMessages = test.failureMessages.map((text) => apply(changes, text));
    return changes;
  });
  const others = record.tests.filter((entry) => entries.has(entry));
  const ofOthers = error ? others.flatMap((entry) => changesOf(entry, [error.message, error.stack ?? ''])) : [];
  if (error) applyToError(ofOthers, error);
  outcome.failureMessage &&= apply([...ofTests, ...ofOthers], outcome.failureMessage, indented);
}
