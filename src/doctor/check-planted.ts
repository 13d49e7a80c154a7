import type { FormattedTestResults } from '@jest/test-result';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { PACKAGE_ROOT, plantedAddon } from '../install/layout';
import type { Diagnosis } from './diagnosis';
import { CASES, inTemporaryFolder, judge, REBUILD, trialEnvironment, trialOptions, type Trial } from './planted-bugs';
import { runNode } from './run-node';

function writeProject(folder: string, trial: Trial): string {
  const tests = CASES.map((name) => `test('${name}', () => addon.${name}());`);
  const source = [`const addon = require(${JSON.stringify(plantedAddon(trial.core))});`, ...tests];
  writeFileSync(path.join(folder, 'planted.test.js'), source.join('\n'));
  const mpatrol = trialOptions(trial);
  const config = { rootDir: folder, transform: {}, cacheDirectory: path.join(folder, 'cache'), globals: { mpatrol } };
  const file = path.join(folder, 'jest.config.cjs');
  const preset = JSON.stringify(path.join(PACKAGE_ROOT, 'preset/jest-preset.js'));
  writeFileSync(file, `module.exports = { ...require(${preset}), ...${JSON.stringify(config)} };`);
  return file;
}

function tryIn(folder: string, jest: string, trial: Trial): Diagnosis[] {
  const output = path.join(folder, 'results.json');
  const flags = ['--config', writeProject(folder, trial), '--no-watchman', '--json', `--outputFile=${output}`];
  const { complaint } = runNode([jest, ...flags], trialEnvironment());
  const results = existsSync(output) ? (JSON.parse(readFileSync(output, 'utf8')) as FormattedTestResults) : undefined;
  const tests = results?.testResults[0]?.assertionResults ?? [];
  if (tests.length === 0) {
    return [{ level: 'problem', text: 'Jest could not run the planted tests.', details: complaint, fix: REBUILD }];
  }
  const failureOf = (messages?: string[] | null): string => stripVTControlCharacters(messages?.join('\n') ?? '');
  return judge(new Map(tests.map(({ title, failureMessages }) => [title, failureOf(failureMessages)])), trial);
}

/** Runs the project's Jest on an addon with known bugs. None of the project's own tests or set-up runs. */
export function checkPlanted(jest: string, trial: Trial): Diagnosis[] {
  return inTemporaryFolder((folder) => tryIn(folder, jest, trial));
}
