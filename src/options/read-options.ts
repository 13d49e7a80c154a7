import { existsSync } from 'node:fs';
import path from 'node:path';
import { inspect } from 'node:util';
import { checkCoreKeywords } from './core-keywords';
import { nearest } from './nearest';
import type { Options } from './types';

/** What defaults and relative paths depend on. */
interface Surroundings {
  rootDir: string;
  env: NodeJS.ProcessEnv;
  platform: NodeJS.Platform;
}

/** Its message continues a sentence that starts with the option's name. */
class BadValue extends Error {}

interface Rule<T> {
  initial(surroundings: Surroundings): T;
  /** Throws a `BadValue` for what it cannot accept. */
  read(value: unknown, surroundings: Surroundings): T;
}

function refuse(expected: string, value: unknown, suggestion?: string): never {
  const advice = suggestion === undefined ? '' : ` Did you mean ${suggestion}?`;
  throw new BadValue(`must be ${expected}, not ${inspect(value, { breakLength: Infinity })}.${advice}`);
}

function oneOf<const T extends string>(...choices: T[]): (value: unknown) => T {
  return (value) => {
    const choice = choices.find((candidate) => candidate === value);
    if (choice !== undefined) return choice;
    const meant = value === false && choices.includes('off' as T) ? 'off' : value;
    const suggestion = typeof meant === 'string' ? inspect(nearest(meant, choices)) : undefined;
    return refuse(`one of ${choices.map((candidate) => inspect(candidate)).join(', ')}`, value, suggestion);
  };
}

function readPath(value: unknown, { rootDir }: Surroundings): string {
  if (typeof value !== 'string' || value.trim() === '' || value.includes('\0')) return refuse('a path', value);
  return path.resolve(rootDir, value.replace(/^<rootDir>/, './'));
}

const readSwitch = (value: unknown): boolean => (typeof value === 'boolean' ? value : refuse('true or false', value));

const readFormat = oneOf('json', 'html', 'sarif', 'pprof');

function readCore(value: unknown, { env }: Surroundings): string {
  if (typeof value !== 'string') return refuse('a string of keywords', value);
  // Of two equal keywords the core obeys the later.
  const keywords = `${value} ${env.MPATROL_OPTIONS ?? ''}`.trim();
  const problems = checkCoreKeywords(keywords);
  if (problems.length === 0) return keywords;
  const source = env.MPATROL_OPTIONS ? 'with MPATROL_OPTIONS laid over it ' : '';
  throw new BadValue(`${source}is not valid: ${problems.join('; ')}`);
}

function readLevel(value: unknown, { env }: Surroundings): Options['level'] {
  const level = oneOf('standard', 'deep')(value);
  return env.MPATROL?.toLowerCase() === 'deep' ? 'deep' : level;
}

export const OPTION_TABLE: { [Name in keyof Options]: Rule<Options[Name]> } = {
  level: { initial: (surroundings) => readLevel('standard', surroundings), read: readLevel },
  repeat: {
    initial: () => 10,
    read: (value) =>
      Number.isSafeInteger(value) && (value as number) > 0
        ? (value as number)
        : refuse('a whole number above 0', value),
  },
  leaks: { initial: () => 'lost', read: oneOf('lost', 'strict', 'off') },
  guardPages: { initial: () => 'sample', read: oneOf('sample', 'upper', 'lower', 'off') },
  pinpoint: { initial: () => true, read: readSwitch },
  children: { initial: () => false, read: readSwitch },
  suppressions: {
    initial: ({ rootDir }) => [path.join(rootDir, 'mpatrol.supp')].filter((file) => existsSync(file)),
    read: (value, surroundings) => [...new Set([value].flat().map((file) => readPath(file, surroundings)))],
  },
  baseline: { initial: () => undefined, read: readPath },
  baselineTolerance: {
    initial: () => 0.1,
    read: (value) =>
      value === 'off' || (typeof value === 'number' && value >= 0 && Number.isFinite(value))
        ? value
        : refuse("a share of 0 or more, such as 0.1, or 'off'", value, value === false ? "'off'" : undefined),
  },
  reports: {
    initial: () => [],
    read: (value) =>
      Array.isArray(value)
        ? [...new Set(value.map(readFormat))]
        : refuse('a list', value, typeof value === 'string' ? inspect([readFormat(value)]) : undefined),
  },
  reportDir: { initial: ({ rootDir }) => path.join(rootDir, 'mpatrol-report'), read: readPath },
  core: { initial: (surroundings) => readCore('', surroundings), read: readCore },
  unsupported: {
    initial: ({ env, platform }) => (platform === 'linux' && !/^(|0|false)$/i.test(env.CI ?? '') ? 'fail' : 'warn'),
    read: oneOf('warn', 'fail'),
  },
};

const NAMES = Object.keys(OPTION_TABLE) as (keyof Options)[];

/** `source` says where the user has written them. It throws one error that lists every problem. */
export function checkOptions(written: unknown, source: string, surroundings: Surroundings): Options {
  if (typeof written !== 'object' || written === null || Array.isArray(written)) {
    throw new Error(`${source} must be an object of options, not ${inspect(written)}.`);
  }
  const problems = Object.keys(written)
    .filter((name) => !Object.hasOwn(OPTION_TABLE, name))
    .map((name) => `Unknown option "${name}" in ${source}. Did you mean "${nearest(name, NAMES)}"?`);

  const options: Record<string, unknown> = {};
  for (const name of NAMES) {
    const [rule, value] = [OPTION_TABLE[name], Reflect.get(written, name) as unknown];
    try {
      options[name] = value === undefined ? rule.initial(surroundings) : rule.read(value, surroundings);
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      problems.push(`The option "${name}" ${error.message}`);
    }
  }
  if (problems.length > 0) throw new Error(problems.join('\n'));
  return options as unknown as Options;
}

/** Reads `globals.mpatrol` of a Jest project. */
export function readOptions(
  { rootDir, globals }: { rootDir: string; globals?: Record<string, unknown> },
  env = process.env,
  platform = process.platform,
): Options {
  return checkOptions(globals?.mpatrol ?? {}, 'globals.mpatrol', { rootDir, env, platform });
}
