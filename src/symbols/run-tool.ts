import { spawnSync } from 'node:child_process';

const TIMEOUT_MS = 120_000;
const missing = new Set<string>();

/** Feeds lines to a program of binutils or LLVM. Gives its output lines, or `undefined` where it is missing or fails. */
export function runTool(command: string, args: string[], input: string[]): string[] | undefined {
  if (missing.has(command)) return undefined;
  const result = spawnSync(command, args, {
    input: `${input.join('\n')}\n`,
    encoding: 'utf8',
    maxBuffer: Infinity,
    timeout: TIMEOUT_MS,
    // A test run must not wait for a debuginfod server.
    env: { ...process.env, DEBUGINFOD_URLS: '', LC_ALL: 'C' },
  });
  if ((result.error as NodeJS.ErrnoException | undefined)?.code === 'ENOENT') missing.add(command);
  return result.status === 0 ? result.stdout.replace(/\n$/, '').split('\n') : undefined;
}
