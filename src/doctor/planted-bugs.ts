// What a proof on the planted addon must show, whichever way its tests are run.
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { Options } from '../options/types';
import type { Diagnosis } from './diagnosis';

export interface Trial {
  core: string;
  /** The project's own, where it has any. */
  options?: Options;
}

const PLANTED = [
  { name: 'leak', what: 'A planted leak', caught: /101 bytes lost/ },
  { name: 'overflow', what: 'A planted overflow', caught: /ALLOVF/ },
];
const CORRECT = 'behave';

/** Each is a function of the addon, and a test of the same name. */
export const CASES = [CORRECT, ...PLANTED.map(({ name }) => name)];

export const REBUILD = 'Run "npx jest-mpatrol build --force". If that does not help, report this output as a bug.';

/** The planted bugs must reach no baseline and no annotation. */
const NOT_INHERITED = /^(GITHUB_|MPATROL_UPDATE$)/;

export function trialEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name)));
}

export function trialOptions({ options }: Trial): Partial<Options> | undefined {
  return options && { suppressions: options.suppressions, guardPages: options.guardPages };
}

/** `failures` has the message of each case. `under` continues each sentence, as in " under Mocha". */
export function judge(failures: Map<string, string>, { options }: Trial, unit = 'test', under = ''): Diagnosis[] {
  const suppressions = options?.suppressions.join(', ');
  const planted = PLANTED.map(({ name, what, caught }): Diagnosis => {
    const failure = failures.get(name) ?? '';
    const [location] = /planted\.cc:\d+/.exec(failure) ?? [];
    if (caught.test(failure))
      return { level: 'ok', text: `${what} fails its ${unit}${under}${location ? `, at ${location}` : ''}.` };
    const fix = suppressions && !failure ? `Look in ${suppressions} for a pattern that matches any code.` : REBUILD;
    const details = failure.split('\n', failure ? 1 : 0);
    return { level: 'problem', text: `${what} was not caught${under}.`, details, fix };
  });
  const falseAlarm = failures.get(CORRECT);
  if (!falseAlarm) return [...planted, { level: 'ok', text: `Correct code passes${under}.` }];
  const details = falseAlarm.split('\n');
  return [...planted, { level: 'problem', text: `Correct code fails${under}.`, details, fix: REBUILD }];
}

export function inTemporaryFolder(prove: (folder: string) => Diagnosis[], parent = os.tmpdir()): Diagnosis[] {
  let folder: string;
  try {
    folder = realpathSync(mkdtempSync(path.join(parent, 'jest-mpatrol-doctor-')));
  } catch (error) {
    const text = `Workers need a temporary folder: ${(error as Error).message}`;
    return [{ level: 'problem', text, fix: 'Set TMPDIR to a folder that you can write to.' }];
  }
  try {
    return prove(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
