import type { FormattedTestResults } from '@jest/test-result';
import { existsSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { PACKAGE_ROOT, plantedAddon } from '../install/layout';
import type { Options } from '../options/types';
import type { Diagnosis } from './diagnosis';
import { runNode } from './run-node';

export interface Trial {
  jest: string;
  core: string;
  /** The project's own, where it has any. */
  options?: Options;
}

/** Each is a function of the addon, and a test of the same name. */
const PLANTED = [
  { name: 'leak', what: 'A planted leak', caught: /101 bytes lost/ },
  { name: 'overflow', what: 'A planted overflow', caught: /ALLOVF/ },
];
const CORRECT = 'behave';

/** The planted bugs must reach no baseline and no annotation. */
const NOT_INHERITED = /^(GITHUB_|MPATROL_UPDATE$)/;

const REBUILD = 'Run "npx jest-mpatrol build --force". If that does not help, report this output as a bug.';

function writeProject(folder: string, { core, options }: Trial): string {
  const tests = [CORRECT, ...PLANTED.map(({ name }) => name)].map((name) => `test('${name}', () => addon.${name}());`);
  const source = [`const addon = require(${JSON.stringify(plantedAddon(core))});`, ...tests];
  writeFileSync(path.join(folder, 'planted.test.js'), source.join('\n'));
  const mpatrol = options && { suppressions: options.suppressions, guardPages: options.guardPages };
  const config = { rootDir: folder, transform: {}, cacheDirectory: path.join(folder, 'cache'), globals: { mpatrol } };
  const file = path.join(folder, 'jest.config.cjs');
  const preset = JSON.stringify(path.join(PACKAGE_ROOT, 'preset/jest-preset.js'));
  writeFileSync(file, `module.exports = { ...require(${preset}), ...${JSON.stringify(config)} };`);
  return file;
}

function judge(failures: Map<string, string>, { options }: Trial): Diagnosis[] {
  const suppressions = options?.suppressions.join(', ');
  const planted = PLANTED.map(({ name, what, caught }): Diagnosis => {
    const failure = failures.get(name) ?? '';
    const [location] = /planted\.cc:\d+/.exec(failure) ?? [];
    if (caught.test(failure))
      return { level: 'ok', text: `${what} fails its test${location ? `, at ${location}` : ''}.` };
    const fix = suppressions && !failure ? `Look in ${suppressions} for a pattern that matches any code.` : REBUILD;
    return { level: 'problem', text: `${what} was not caught.`, details: failure.split('\n', failure ? 1 : 0), fix };
  });
  const falseAlarm = failures.get(CORRECT);
  if (!falseAlarm) return [...planted, { level: 'ok', text: 'Correct code passes.' }];
  return [...planted, { level: 'problem', text: 'Correct code fails.', details: falseAlarm.split('\n'), fix: REBUILD }];
}

function tryIn(folder: string, trial: Trial): Diagnosis[] {
  const output = path.join(folder, 'results.json');
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name)));
  const flags = ['--config', writeProject(folder, trial), '--no-watchman', '--json', `--outputFile=${output}`];
  const { complaint } = runNode([trial.jest, ...flags], env);
  const results = existsSync(output) ? (JSON.parse(readFileSync(output, 'utf8')) as FormattedTestResults) : undefined;
  const tests = results?.testResults[0]?.assertionResults ?? [];
  if (tests.length === 0) {
    return [{ level: 'problem', text: 'Jest could not run the planted tests.', details: complaint, fix: REBUILD }];
  }
  const failureOf = (messages?: string[] | null): string => stripVTControlCharacters(messages?.join('\n') ?? '');
  return judge(new Map(tests.map(({ title, failureMessages }) => [title, failureOf(failureMessages)])), trial);
}

/** Runs the project's Jest on an addon with known bugs. None of the project's own tests or set-up runs. */
export function checkPlanted(trial: Trial): Diagnosis[] {
  let folder: string;
  try {
    folder = realpathSync(mkdtempSync(path.join(os.tmpdir(), 'jest-mpatrol-doctor-')));
  } catch (error) {
    const text = `Workers need a temporary folder: ${(error as Error).message}`;
    return [{ level: 'problem', text, fix: 'Set TMPDIR to a folder that you can write to.' }];
  }
  try {
    return tryIn(folder, trial);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
