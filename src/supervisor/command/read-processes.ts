import { existsSync, readdirSync, readFileSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { now, pause } from '../../core/clock';
import type { RawCrash } from '../../core/raw';
import { oneLine } from '../../messages/words';
import type { Seen } from '../../session/guarded-plan';
import type { KeptMisuse } from '../../session/kept-misuse';
import type { Repeated } from '../../session/places';
import { parseFirstLine, type JournalEntry } from '../journal';
import type { Exit } from '../worker-process';
import { processOf, type LogEntry, type Runner, type SessionResult } from './process-log';
import { findStarting } from './starting-processes';

/** How long a process that still runs gets to end, and how long one that is known to be ending gets. */
const [LINGER_MS, ENDING_MS] = [1000, 60_000];
/** Before that, how long one that has just been spawned gets to begin its log. */
const STARTING_MS = 5000;
const POLL_MS = 25;

export interface LoggedSession {
  path: string;
  project?: string;
  /** Absent where the process is judged as a whole. */
  runner?: Runner;
  kept: KeptMisuse[];
  repeated: Repeated[];
  seen: Seen[];
  result?: SessionResult;
}

export interface LoggedProcess {
  pid: number;
  command: string;
  script: string;
  isAlive: boolean;
  /** Its log lacks all from a write that has failed. */
  isCut: boolean;
  addons: Map<string, 'test' | 'tooling'>;
  hasAddon: boolean;
  hasWorkers: boolean;
  /** Those that it has handled itself. */
  signals: string[];
  sessions: LoggedSession[];
  notices: string[];
  failures: string[];
  /** As far as it has told of that: nobody who waited for it has. */
  exit: Exit;
}

function apply(logged: LoggedProcess, entry: LogEntry): void {
  const session = logged.sessions.at(-1) as LoggedSession;
  switch (entry.type) {
    case 'start':
      return void Object.assign(logged, { command: entry.command, script: entry.script });
    case 'addon':
      logged.hasAddon ||= entry.loadedBy === 'test';
      return void logged.addons.set(entry.path, entry.loadedBy);
    case 'hasAddon':
    case 'hasWorkers':
      return void (logged[entry.type] = true);
    case 'signalled':
      return void logged.signals.push(entry.signal);
    case 'misuse':
      return void session.kept.push(entry.kept);
    case 'notice':
      return void logged.notices.push(entry.text);
    case 'failure':
      return void logged.failures.push(entry.text);
    case 'session':
      return void logged.sessions.push({ path: entry.path, project: entry.project, kept: [], repeated: [], seen: [] });
    case 'runner':
      return void (session.runner = entry.runner);
    case 'repeated':
      return void session.repeated.push(entry.repeated);
    case 'seen':
      return void session.seen.push(entry.seen);
    case 'result':
      return void (session.result = entry.result);
  }
}

function readProcess(stem: string): LoggedProcess {
  // Asked first: all that a dead process has written is there.
  const state = { ...processOf(stem), isCut: existsSync(`${stem}.cut`) };
  const entry = parseFirstLine(() => readFileSync(`${stem}.journal`)) as JournalEntry | undefined;
  const crash = parseFirstLine(() => readFileSync(`${stem}.crash`)) as RawCrash | undefined;
  const exit = { signal: null, exitCode: null, killed: false, entry, crash };
  const empty = { command: 'node', script: '', addons: new Map(), sessions: [], notices: [], failures: [] };
  const logged: LoggedProcess = { ...state, ...empty, hasAddon: false, hasWorkers: false, signals: [], exit };
  // The last line is empty, or was cut short.
  for (const line of readFileSync(`${stem}.log`, 'utf8').split('\n').slice(0, -1)) apply(logged, JSON.parse(line));
  if (logged.isCut) {
    const problem = `A process could not write what it found into ${os.tmpdir()}: ${logged.command}`;
    logged.failures.push(`${oneLine(problem)}\nMake room, or set TMPDIR.`);
  }
  return logged;
}

function listStems(folder: string): string[] {
  return readdirSync(folder)
    .filter((name) => name.endsWith('.log'))
    .sort()
    .map((name) => path.join(folder, name.slice(0, -'.log'.length)));
}

/** In the order in which they have started. */
export function readProcesses(folder: string): LoggedProcess[] {
  return listStems(folder).map(readProcess);
}

/** The log of one that has ended holds its results, and may be long. */
function readLiving(folder: string): LoggedProcess[] {
  return listStems(folder)
    .filter((stem) => processOf(stem).isAlive)
    .map(readProcess);
}

/**
 * A process that has just been told to end needs a moment to be judged, and to run its last finalizers. One that handles
 * the signal itself gets as long as `isPatient` says, within that bound.
 */
export async function waitForProcesses(folders: string[], isPatient = (): boolean => false): Promise<void> {
  const deadline = now() + STARTING_MS;
  while (now() < deadline && folders.some((folder) => findStarting(folder) !== undefined)) await pause(POLL_MS);

  const startedAt = now();
  const isAwaited = ({ isAlive, signals, exit: { entry } }: LoggedProcess): boolean => {
    const isEnding = entry?.phase === 'settling' || (signals.length > 0 && isPatient());
    return isAlive && now() - startedAt < (isEnding ? ENDING_MS : LINGER_MS);
  };
  for (let left = folders; ; await pause(POLL_MS)) {
    left = left.filter((folder) => readLiving(folder).some(isAwaited));
    if (left.length === 0) return;
  }
}
