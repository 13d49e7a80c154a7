import { spawnSync } from 'node:child_process';
import { stripVTControlCharacters } from 'node:util';

export interface NodeRun {
  succeeded: boolean;
  stdout: string;
  /** How it ended, and the first lines of what it said about that. */
  complaint: string[];
}

const TIMEOUT_MS = 300_000;
const SHOWN_LINES = 12;

export function runNode(args: string[], env: NodeJS.ProcessEnv = process.env, cwd?: string): NodeRun {
  const options = { env, cwd, encoding: 'utf8', maxBuffer: Infinity, timeout: TIMEOUT_MS } as const;
  const { status, signal, error, stdout, stderr } = spawnSync(process.execPath, args, options);
  const said = stripVTControlCharacters(stderr ?? '')
    .split('\n')
    .filter((line) => line.trim() !== '' && !/^\s+at /.test(line));
  const ending = error?.message ?? (signal && `It was killed by ${signal}.`);
  return {
    succeeded: status === 0,
    stdout: stdout ?? '',
    complaint: [...(ending ? [ending] : []), ...said.slice(0, SHOWN_LINES)],
  };
}
