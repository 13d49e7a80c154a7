import { inspect } from 'node:util';
import { nearest } from './nearest';
import { BadValue, OPTION_TABLE, type Surroundings } from './option-table';
import type { Options } from './types';

const NAMES = Object.keys(OPTION_TABLE) as (keyof Options)[];

function readOne(name: keyof Options, value: unknown, surroundings: Surroundings): unknown {
  const rule = OPTION_TABLE[name];
  return value === undefined ? rule.initial(surroundings) : rule.read(value, surroundings);
}

/** Reads `globals.mpatrol` of a Jest project. It throws one error that lists every problem. */
export function readOptions(
  project: { rootDir: string; globals?: Record<string, unknown> },
  env = process.env,
  platform = process.platform,
): Options {
  const written = project.globals?.mpatrol ?? {};
  if (typeof written !== 'object' || Array.isArray(written)) {
    throw new Error(`globals.mpatrol must be an object of options, not ${inspect(written)}.`);
  }
  const problems = Object.keys(written)
    .filter((name) => !Object.hasOwn(OPTION_TABLE, name))
    .map((name) => `Unknown option "${name}" in globals.mpatrol. Did you mean "${nearest(name, NAMES)}"?`);

  const options: Record<string, unknown> = {};
  for (const name of NAMES) {
    try {
      options[name] = readOne(name, Reflect.get(written, name), { rootDir: project.rootDir, env, platform });
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      problems.push(`The option "${name}" ${error.message}`);
    }
  }
  if (problems.length > 0) throw new Error(problems.join('\n'));
  return options as unknown as Options;
}
