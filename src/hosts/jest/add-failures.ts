import type { AssertionResult, Test } from '@jest/test-result';
import type { Config } from '@jest/types';
import { createRequire } from 'node:module';
import { stripVTControlCharacters } from 'node:util';
import type { FurtherFailures } from '../../supervisor/host';
import type { DeclaredTest, JestResult } from './circus-file';

/** Where the heading of each failure begins, with its colours, in the text that Jest has for a file. */
const HEADING = /^(?=(?:\p{Cc}\[[\d;]*m)* {2}(?:\p{Cc}\[[\d;]*m)*● )/mu;

/**
 * A `test.failing` that threw nothing has failed for want of a finding, and passes once it has one.
 * Returns the test with only its new failures.
 */
function amend(test: AssertionResult, { frame, expectsFailure }: DeclaredTest, failures: string[]): AssertionResult {
  const added = expectsFailure ? [] : failures.map((failure) => failure + frame);
  const details = added.map(() => ({}));
  test.status = expectsFailure ? 'passed' : 'failed';
  test.failureMessages = expectsFailure ? [] : [...test.failureMessages, ...added];
  test.failureDetails = expectsFailure ? [] : [...test.failureDetails, ...details];
  return { ...test, failureMessages: added, failureDetails: details };
}

function withoutFailureOf({ ancestorTitles, title }: AssertionResult, sections: string[]): string[] {
  const heading = `  ● ${[...ancestorTitles, title].join(' › ')}\n`;
  const index = sections.findIndex((section) => stripVTControlCharacters(section).startsWith(heading));
  return sections.filter((_, each) => each !== index);
}

/** Changes the result of a file's first run to what it would be, had that run found these failures. */
export function addFailures(
  run: { jestCore: string; globalConfig: Config.GlobalConfig },
  { path, context }: Test,
  result: JestResult,
  failing: FurtherFailures[],
): boolean[] {
  const { formatResultsErrors } = createRequire(run.jestCore)(
    'jest-message-util',
  ) as typeof import('jest-message-util');
  const { testResults, declared = [] } = result;
  const indexes = new Map(declared.map(({ placeId }, index) => [placeId, index]));
  const amended: AssertionResult[] = [];
  // The other failures keep their text, since the errors that it was made from have stayed in the worker.
  let sections = (result.failureMessage ?? '').split(HEADING);

  const passes = failing.map(({ placeId, failures }) => {
    const index = indexes.get(placeId) ?? -1;
    const [test, declaration] = [testResults[index], declared[index]];
    if (!test || !declaration) throw new Error(`Jest has no result for a test of ${path} that was repeated.`);
    amended.push(amend(test, declaration, failures));
    if (declaration.expectsFailure) sections = withoutFailureOf(test, sections);
    return declaration.expectsFailure;
  });
  const added = formatResultsErrors(amended, context.config, { ...run.globalConfig, noCodeFrame: true }, path);
  result.failureMessage = [sections.join(''), added].filter(Boolean).join('\n') || null;
  result.numFailingTests = testResults.filter(({ status }) => status === 'failed').length;
  result.numPassingTests = testResults.filter(({ status }) => status === 'passed').length;
  return passes;
}
