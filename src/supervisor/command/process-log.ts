// What one process of a command writes into the run's folder: a log of JSON lines, a journal and a crash file.
import { appendFileSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { FileResult } from '../../session/file-session';
import type { Seen } from '../../session/guarded-plan';
import type { KeptMisuse } from '../../session/kept-misuse';
import type { Repeated } from '../../session/places';
import { shortCommand } from '../../session/process/spawned-nodes';
import { identityOf } from '../proc';
import { journalIn, NEW_JOURNAL, type JournalEntry } from '../journal';

/** How to start a process once more. */
export interface Relaunch {
  program: string;
  args: string[];
  cwd: string;
  env: NodeJS.ProcessEnv;
}

/** A test runner that gives each test its verdict. */
export interface Runner {
  name: string;
  isOneFile: boolean;
  /** Runs the session's tests again. */
  relaunch: Relaunch | undefined;
}

export interface SessionResult extends Omit<FileResult, 'judgements'> {
  /** The errors that are no finding: those of checks that a test did not await. */
  errors: string[];
  /** Those that were skipped, filtered out or not reached. */
  testsNotRun: number;
  tookMs: number;
}

/** Those from `runner` to `result` are about the latest session. */
export type LogEntry =
  | { type: 'start'; command: string; script: string }
  | { type: 'addon'; path: string; loadedBy: 'test' | 'tooling' }
  /** `hasAddon` also covers other threads and node:ffi. */
  | { type: 'hasAddon' }
  /** Other processes run its tests. */
  | { type: 'hasWorkers' }
  /** For a signal that the program handles itself. */
  | { type: 'signalled'; signal: string }
  | { type: 'notice' | 'failure'; text: string }
  | { type: 'session'; path: string; project?: string }
  | { type: 'runner'; runner: Runner }
  | { type: 'misuse'; kept: KeptMisuse }
  | { type: 'repeated'; repeated: Repeated }
  | { type: 'seen'; seen: Seen }
  | { type: 'result'; result: SessionResult };

const relaunchFile = (folder: string, pid: number): string => path.join(folder, `${pid}.relaunch`);

/** For a process whose workers run the tests. */
export function leaveRelaunch(folder: string, relaunch: Relaunch): void {
  writeFileSync(relaunchFile(folder, process.pid), JSON.stringify(relaunch));
}

export function readParentsRelaunch(folder: string): Relaunch | undefined {
  try {
    return JSON.parse(readFileSync(relaunchFile(folder, process.ppid), 'utf8')) as Relaunch;
  } catch {
    return undefined;
  }
}

/** A test may have mocked `fs`, and the run's folder may be gone. Neither is a reason to fail the user's code. */
export function tryTo(write: () => void): void {
  try {
    write();
  } catch {
    // The supervisor says of a process without a result that it went unchecked.
  }
}

/** The path of a process's files, but for their extensions. Names sort by time. */
export function newStem(folder: string, pid: number): string {
  return path.join(folder, `${String(process.hrtime.bigint()).padStart(20, '0')}-${identityOf(pid) ?? pid}`);
}

export function processOf(stem: string): { pid: number; isAlive: boolean } {
  const pid = Number(stem.slice(stem.lastIndexOf('-') + 1));
  return { pid, isAlive: stem.endsWith(`-${identityOf(pid) ?? 'ended'}`) };
}

export class ProcessLog {
  readonly #stem: string;
  readonly #log: number;
  #isCut = false;

  constructor(folder: string, script: string) {
    this.#stem = newStem(folder, process.pid);
    this.#log = openSync(`${this.#stem}.log`, 'ax');
    const shown = process.argv.slice(1).map((word, index) => (index === 0 && path.relative('.', word)) || word);
    const isEval = path.basename(script) === '[eval]';
    this.write({
      type: 'start',
      command: shortCommand('node', isEval ? [...process.execArgv, ...shown] : shown),
      script,
    });
  }

  write(entry: LogEntry): void {
    try {
      if (!this.#isCut) appendFileSync(this.#log, `${JSON.stringify(entry)}\n`);
    } catch {
      this.#cut();
    }
  }

  openCrashFile(): number {
    return openSync(`${this.#stem}.crash`, 'w');
  }

  openJournal(): (entry: JournalEntry) => void {
    try {
      writeFileSync(`${this.#stem}.journal`, NEW_JOURNAL);
    } catch (error) {
      this.#cut();
      throw error;
    }
    const journal = journalIn(openSync(`${this.#stem}.journal`, 'r+'));
    return (entry) => tryTo(() => journal(entry));
  }

  /** The log ends at the first write that fails. An empty file says so, since a full disk still takes one. */
  #cut(): void {
    this.#isCut = true;
    tryTo(() => writeFileSync(`${this.#stem}.cut`, ''));
  }
}
