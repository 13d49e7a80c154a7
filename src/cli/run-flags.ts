// The arguments of `jest-mpatrol run`, and the options that they lay over those of package.json.
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { nearest } from '../options/nearest';
import { checkOptions, OPTION_TABLE } from '../options/read-options';
import type { Project } from '../options/types';
import { decodeText } from '../install/decode-text';
import { UsageError } from '../tools/input';

export const OPTIONS_KEY = 'the key "mpatrol" of package.json';

const NAMES = [...Object.keys(OPTION_TABLE), 'every'];
const SWITCHES = ['pinpoint', 'children'];
const LISTS = ['reports', 'suppressions'];
const NUMBERS = ['repeat', 'baselineTolerance'];
const PATHS = ['suppressions', 'baseline', 'reportDir'];

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, min: 60_000, h: 3_600_000 };
const [LEAST_EVERY_MS, MOST_EVERY_MS] = [100, 24 * 3_600_000];

export interface Arguments {
  flags: Record<string, unknown>;
  command: string[];
}

function convert(name: string, text: string): unknown {
  if (SWITCHES.includes(name)) return { true: true, false: false }[text] ?? text;
  if (NUMBERS.includes(name)) return text.trim() === '' || Number.isNaN(Number(text)) ? text : Number(text);
  if (name === 'reports')
    return text
      .split(',')
      .map((format) => format.trim())
      .filter(Boolean);
  return PATHS.includes(name) && text !== '' && !text.startsWith('<rootDir>') ? path.resolve(text) : text;
}

/** The command begins after `--`, or at the first word that is no flag. */
export function parseArguments(args: string[]): Arguments {
  const flags: Record<string, unknown> = {};
  const rest = [...args];
  while (rest[0]?.startsWith('-')) {
    const word = rest.shift() as string;
    if (word === '--') break;
    const [, no, written = word, attached] = /^--(no-)?([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    const name = written.replace(/-([a-z])/g, (_, letter: string) => letter.toUpperCase());
    if (!NAMES.includes(name))
      throw new UsageError(`There is no flag ${word}. Did you mean --${nearest(name, NAMES)}?`);
    const isSwitch = SWITCHES.includes(name);
    if (no && (!isSwitch || attached !== undefined)) throw new UsageError(`There is no flag ${word}.`);
    const takesNext =
      attached === undefined && !no && (isSwitch ? /^(?:true|false)$/.test(rest[0] ?? '') : rest[0] !== '--');
    const text = takesNext ? rest.shift() : (attached ?? (isSwitch ? String(!no) : undefined));
    if (text === undefined) throw new UsageError(`${word} needs a value.`);
    const value = convert(name, text);
    flags[name] = LISTS.includes(name) ? ((flags[name] ?? []) as unknown[]).concat(value) : value;
  }
  return { flags, command: rest };
}

/** A plain number is seconds. */
export function readInterval(value: unknown): number | undefined {
  if (value === undefined) return undefined;
  const [, amount, unit = 's'] = /^(\d+(?:\.\d+)?) ?(ms|s|m|min|h)?$/.exec(String(value)) ?? [];
  const milliseconds = Number(amount) * (UNIT_MS[unit] as number);
  if (milliseconds >= LEAST_EVERY_MS && milliseconds <= MOST_EVERY_MS) return milliseconds;
  throw new UsageError(
    `The option "every" must be a time from 100ms to 24h, such as 30s or 5m, not "${String(value)}".`,
  );
}

/** The nearest folder that has a package.json. */
export function findRootDir(cwd: string): string {
  for (let folder = cwd; ; folder = path.dirname(folder)) {
    if (existsSync(path.join(folder, 'package.json'))) return folder;
    if (folder === path.dirname(folder)) return cwd;
  }
}

function readWritten(rootDir: string): unknown {
  const file = path.join(rootDir, 'package.json');
  try {
    return existsSync(file)
      ? ((JSON.parse(decodeText(readFileSync(file))) as { mpatrol?: unknown } | null)?.mpatrol ?? {})
      : {};
  } catch (cause) {
    throw new Error(`${file} cannot be read: ${(cause as Error).message}`, { cause });
  }
}

export function readProject(flags: Arguments['flags']): { project: Project; everyMs: number | undefined } {
  const rootDir = findRootDir(process.cwd());
  const written = readWritten(rootDir);
  const isObject = typeof written === 'object' && !Array.isArray(written);
  const { every, ...given } = { children: true, ...(isObject && written), ...flags } as Record<string, unknown>;
  const surroundings = { rootDir, env: process.env, platform: process.platform };
  const options = checkOptions(isObject ? given : written, OPTIONS_KEY, surroundings);
  return { project: { id: 'run', rootDir, options }, everyMs: readInterval(every) };
}
