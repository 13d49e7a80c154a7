import createDebug from 'debug';
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';

const debug = createDebug('jest-mpatrol:symbols');

const TIMEOUT_MS = 120_000;
const missing = new Set<string>();
const versioned = new Map<string, string>();

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

/** Debian and Ubuntu install LLVM's programs as `name-18`. Gives the newest of those where `name` is not on the PATH. */
export function findVersioned(name: string): string {
  if (!versioned.has(name)) {
    const names = (process.env.PATH ?? '').split(':').flatMap(namesIn);
    const versions = names.flatMap(
      (other) => (other.startsWith(`${name}-`) && Number(other.slice(name.length + 1))) || [],
    );
    versioned.set(name, names.includes(name) || versions.length === 0 ? name : `${name}-${Math.max(...versions)}`);
  }
  return versioned.get(name) as string;
}

/** Feeds lines to a program of binutils or LLVM. Gives its output lines, or `undefined` where it is missing or fails. */
export function pipeThrough(command: string, args: string[], input: string[]): string[] | undefined {
  if (missing.has(command)) return undefined;
  const result = spawnSync(command, args, {
    input: `${input.join('\n')}\n`,
    encoding: 'utf8',
    maxBuffer: Infinity,
    timeout: TIMEOUT_MS,
    // A test run must not wait for a debuginfod server.
    env: { ...process.env, DEBUGINFOD_URLS: '', LC_ALL: 'C' },
  });
  debug('%s %j on %d lines: %s', command, args, input.length, result.error?.message ?? `status ${result.status}`);
  if ((result.error as NodeJS.ErrnoException | undefined)?.code === 'ENOENT') missing.add(command);
  return result.status === 0 ? result.stdout.replace(/\n$/, '').split('\n') : undefined;
}
