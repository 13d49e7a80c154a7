// A command's processes have no channel to the supervisor. They find their settings in a folder, and leave their logs there.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { Project } from '../../options/types';
import type { RunPlan } from '../../session/places';
import { requireOption } from '../../session/process/preload-flags';
import { RunError } from '../run-log';

/** Also read by src/preload.ts. */
export const FOLDER = 'MPATROL_RUN';
export const PRELOAD = requireOption(path.resolve(__dirname, '../../preload.js'));

/** Under Yarn's Plug'n'Play, no package can be found before this has run. */
const YARN_RUNTIME = /^\s*--require[ =](?:"[^"]*\.pnp\.c?js"|\S*\.pnp\.c?js)(?!\S)/;

export interface RunSettings {
  /** The path of libmpatrol.so. */
  core: string;
  project: Project;
  /** A test has spawned these processes. Each is judged as a whole, whatever it runs. */
  isOfTest?: true;
  /** How often a process that is judged as a whole says what has grown. */
  everyMs?: number;
  /** The command runs again for the session with this file. */
  rerun?: { path: string; project?: string; plan: RunPlan };
}

/** Only this user can read it: the logs hold environments. */
export function createTemporary(): string {
  try {
    return mkdtempSync(path.join(os.tmpdir(), 'jest-mpatrol-'));
  } catch (error) {
    throw new RunError(
      `No folder can be made in ${os.tmpdir()}: ${(error as Error).message}\nMake room, or set TMPDIR.`,
    );
  }
}

export function removeFolder(folder: string): void {
  // A process that was left running may be writing there.
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}

export function createRunFolder(parent: string, settings: RunSettings): string {
  const folder = mkdtempSync(path.join(parent, 'run-'));
  writeFileSync(path.join(folder, 'settings'), JSON.stringify(settings));
  return folder;
}

/** Gives nothing once the run is over. */
export function readSettings(folder: string): RunSettings | undefined {
  try {
    return JSON.parse(readFileSync(path.join(folder, 'settings'), 'utf8')) as RunSettings;
  } catch {
    return undefined;
  }
}

export function uncheckedEnvironment(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const { NODE_OPTIONS: options, ...others } = env;
  Reflect.deleteProperty(others, FOLDER);
  const rest = options?.replace(` ${PRELOAD}`, '').replace(PRELOAD, '').trim();
  return rest ? { ...others, NODE_OPTIONS: rest } : others;
}

/** Has each Node process that inherits it checked. Ours is the first module to load, since the process then starts over. */
export function checkedEnvironment(folder: string, env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const { NODE_OPTIONS: options = '', ...others } = uncheckedEnvironment(env);
  const first = YARN_RUNTIME.exec(options)?.[0] ?? '';
  const NODE_OPTIONS = [first, PRELOAD, options.slice(first.length).trim()].filter(Boolean).join(' ');
  return { ...others, NODE_OPTIONS, [FOLDER]: folder };
}
