import { existsSync, readFileSync } from 'node:fs';
import { decodeText } from '../install/decode-text';
import type { Options } from '../options/types';
import { parseBaseline, type Baseline } from '../verdicts/baseline/format';
import { parseSuppressions, type Suppression } from '../verdicts/suppressions';

const MOST_PROBLEMS = 10;

/** Read at once, because tests may change the environment. */
const updating = process.env.MPATROL_UPDATE === '1';

export function isUpdatingBaseline(): boolean {
  return updating;
}

function readText(path: string, what: string): string {
  try {
    return decodeText(readFileSync(path));
  } catch (cause) {
    throw new Error(`The ${what} ${path} cannot be read: ${(cause as Error).message}`, { cause });
  }
}

export function readSuppressions(paths: string[]): Suppression[] {
  const parsed = [...new Set(paths)].map((path) => parseSuppressions(readText(path, 'suppressions file'), path));
  const problems = parsed.flatMap((each) => each.problems);
  if (problems.length === 0) return parsed.flatMap((each) => each.suppressions);
  const more = problems.length > MOST_PROBLEMS ? [`And ${problems.length - MOST_PROBLEMS} more.`] : [];
  throw new Error([...problems.slice(0, MOST_PROBLEMS), ...more].join('\n'));
}

/** Only a run that writes the baseline may find none. */
export function readBaseline(path: string): Baseline {
  if (!existsSync(path)) {
    if (updating) return new Map();
    throw new Error(
      `The baseline ${path} does not exist. To write it, put MPATROL_UPDATE=1 before the test command once.`,
    );
  }
  const text = readText(path, 'baseline');
  try {
    return parseBaseline(text);
  } catch (cause) {
    throw new Error(
      `The baseline ${path} is damaged: ${(cause as Error).message}. ` +
        'Restore it, or delete it and put MPATROL_UPDATE=1 before the test command once.',
      { cause },
    );
  }
}

/** Throws, before any test runs, if the suppressions or the baseline cannot be used. */
export function checkUserFiles({ suppressions, baseline }: Pick<Options, 'suppressions' | 'baseline'>): void {
  readSuppressions(suppressions);
  if (baseline !== undefined) readBaseline(baseline);
}
