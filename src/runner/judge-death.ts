import { readFileSync } from 'node:fs';
import type { Judgement } from '../worker/protocol';
import { RunError } from './run-error';
import type { Task } from './task';
import type { Death } from './worker-process';

/** Names a limit on address space, which is the likeliest reason for a worker to fail where plain Node does not. */
function addressSpaceAdvice(): string[] {
  const bytes = /^Max address space\s+(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1];
  if (bytes === undefined) return [];
  return [`Address space is limited to ${Math.round(Number(bytes) / 1024)} KiB (ulimit -v), which may be too little.`];
}

export function startFailure({ spawnError, signal, exitCode }: Death): RunError {
  const ending = signal ? `was killed by ${signal}` : `exited with code ${exitCode}`;
  const cause = spawnError ? `could not be started: ${spawnError.message}.` : `${ending} before it could run a test.`;
  const remedy = 'Run "npx jest-mpatrol doctor" for the cause, or set MPATROL=off to run unchecked.';
  return new RunError([`A worker ${cause}`, ...addressSpaceAdvice(), remedy].join('\n'));
}

export async function judgeDeath({ crash, signal, exitCode, entry }: Death, task: Task): Promise<Judgement> {
  const { test, options, lateUses } = task;
  const { judgeCrash } = module.require('../ledger/judge-crash') as typeof import('../ledger/judge-crash');
  const notes = [...(entry?.phase === 'running' && entry.note ? [entry.note] : []), ...addressSpaceAdvice()];
  const note = notes.length > 0 ? notes.join(' ') : undefined;
  const { rootDir } = test.context.config;
  const { uses, ...judgement } = await judgeCrash(crash, { signal, exitCode, note }, options, rootDir);
  lateUses.push(...uses);
  return judgement;
}
