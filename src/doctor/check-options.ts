import { OPTIONS_KEY, readProject } from '../cli/run-flags';
import { displayPath } from '../messages/words';
import type { Options } from '../options/types';
import { checkUserFiles } from '../session/user-files';
import type { Diagnosis } from './diagnosis';

export interface Examined {
  diagnoses: Diagnosis[];
  /** Only a project that is checked has them. */
  options?: Options;
}

/** `source` says where the options are written. */
export function detectorsOff(name: string, source: string, options: Options): Diagnosis[] {
  const missed = { leaks: 'leaks fail no test', guardPages: 'reads outside a block are missed' };
  return (['leaks', 'guardPages'] as const)
    .filter((option) => options[option] === 'off')
    .map((option) => ({
      level: 'note',
      text: `${name} sets ${option}: 'off', so ${missed[option]}.`,
      fix: `Remove "${option}" from ${source}.`,
    }));
}

/** Reads them as `jest-mpatrol run` does. */
export function checkRunOptions(): Examined {
  try {
    const { rootDir, options } = readProject({}).project;
    checkUserFiles(options);
    const listed = (what: string, files: string[]): string[] =>
      files.map((file) => `${what}: ${displayPath(file, rootDir)}`);
    const baselines = options.baseline === undefined ? [] : [options.baseline];
    const details = [...listed('Suppressions', options.suppressions), ...listed('Baseline', baselines)];
    const valid: Diagnosis = { level: 'ok', text: 'The options of "jest-mpatrol run" are valid.', details };
    return { diagnoses: [valid, ...detectorsOff('The project', OPTIONS_KEY, options)], options };
  } catch (error) {
    const [text, fix] = [
      'The project has settings that stop the run.',
      `Correct ${OPTIONS_KEY}, or the file that is named.`,
    ];
    return { diagnoses: [{ level: 'problem', text, details: (error as Error).message.split('\n'), fix }] };
  }
}
