// A worker explains each failure in full, since it cannot know what the others have found. This is where they meet.
import type { TestResult } from '@jest/test-result';
import type { Explanations } from '../../messages/explain-once';
import { explainFailures } from '../../messages/format-finding';
import { groupBy } from '../../records/group-by';
import type { FileRecord } from '../../records/run';

/** As Jest has each message in its text for the whole file. */
const indented = (message: string): string => message.replace(/^(?!$)/gm, '    ');

/** A message that Jest does not have as it was made, such as one that the test has caught, is left alone. */
export function shortenRepeats(
  result: TestResult,
  { path, tests }: FileRecord,
  rootDir: string,
  explanations: Explanations,
): void {
  const byTitles = groupBy(result.testResults, ({ ancestorTitles, title }) =>
    JSON.stringify([...ancestorTitles, title]),
  );
  const failing = new Map(
    tests.flatMap(({ place, findings }) => {
      const test = place.kind === 'test' && byTitles.get(JSON.stringify(place.titles))?.[place.occurrence];
      return test ? [[test, { place, findings: findings.filter(({ verdict }) => verdict === 'fails') }]] : [];
    }),
  );
  const changes: { message: string; shown: string }[] = [];
  for (const test of result.testResults) {
    const own = failing.get(test);
    if (!own) continue;
    for (const explained of explainFailures(own.findings, rootDir)) {
      const { message } = explained;
      if (!test.failureMessages.some((text) => text.includes(message))) continue;
      const shown = explanations.shorten(explained, { place: own.place, path, rootDir });
      test.failureMessages = test.failureMessages.map((text) => text.replace(message, () => shown));
      changes.push({ message, shown });
    }
  }
  // Tests that run the same line have the same message, and Jest lists them in order.
  for (const [message, same] of groupBy(changes, (change) => change.message)) {
    result.failureMessage &&= result.failureMessage.replaceAll(indented(message), () =>
      indented(same.shift()?.shown ?? message),
    );
  }
}
