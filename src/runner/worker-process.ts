import { fork, type ChildProcess } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import os from 'node:os';
import path from 'node:path';
import type { RawCrash } from '../core/raw';
import { readCrash } from '../core/read-crash';
import { crashFile, createJournal, readJournal, type JournalEntry } from '../worker/journal';
import type { Request } from '../worker/protocol';
import { WORKER_MAIN, type Launch } from './launch';
import { whenJestEnds } from './no-orphans';
import { RunError } from './run-error';

/** How a worker ended, and what it left behind. */
export interface Death {
  signal: NodeJS.Signals | null;
  exitCode: number | null;
  /** We ended it ourselves. */
  killed: boolean;
  /** Why it could not be started at all. */
  spawnError?: Error;
  entry: JournalEntry | undefined;
  crash: RawCrash | undefined;
}

/** A process that a test left running can hold the worker's pipes open for ever. */
const DRAIN_MS = 200;

function createScratch(): string {
  let scratch: string | undefined;
  try {
    scratch = mkdtempSync(path.join(os.tmpdir(), 'jest-mpatrol-'));
    createJournal(scratch);
    return scratch;
  } catch (error) {
    if (scratch) rmSync(scratch, { recursive: true, force: true });
    const cause = (error as Error).message;
    throw new RunError(`A worker's journal cannot be written in ${os.tmpdir()}: ${cause}\nMake room, or set TMPDIR.`);
  }
}

/** One preloaded child, from the main process's side. */
export class WorkerProcess {
  readonly death: Promise<Death>;
  readonly #child: ChildProcess;
  readonly #scratch = createScratch();
  readonly #forget = whenJestEnds(() => this.kill());
  #killed = false;
  #answer: ((reply: unknown) => void) | undefined;

  constructor({ cwd, execArgv, env, settings }: Launch) {
    const argument = JSON.stringify({ ...settings, scratch: this.#scratch });
    this.#child = fork(WORKER_MAIN, [argument], { cwd, execArgv, env, stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
    this.#child.on('message', (reply) => this.#answer?.(reply));
    this.death = this.#waitForEnd().then((spawnError) => this.#examine(spawnError));
    void this.death.then(() => this.#answer?.(undefined));
    this.#holdJestOpen(false);
  }

  get alive(): boolean {
    return !this.#killed && this.#child.connected;
  }

  /** Until this is called, the worker is a spare: it prints nothing, and Jest does not wait for it. */
  employ(): void {
    this.#holdJestOpen(true);
    // Reporters replace `write` to keep their status lines in place.
    this.#child.stdout?.on('data', (text: string) => process.stdout.write(text)).setEncoding('utf8');
    this.#child.stderr?.on('data', (text: string) => process.stderr.write(text)).setEncoding('utf8');
  }

  /** A message that cannot be delivered shows as the worker's death. */
  send(request: Request): void {
    if (this.#child.connected) this.#child.send(request, () => undefined);
  }

  /** Gives `undefined` if the worker dies first. */
  ask<Reply>(request: Request): Promise<Reply | undefined> {
    if (!this.alive) return this.death.then(() => undefined);
    this.send(request);
    return new Promise((resolve) => (this.#answer = resolve as (reply: unknown) => void));
  }

  kill(): void {
    this.#killed = true;
    this.#child.kill('SIGKILL');
    this.#cleanUp();
  }

  #holdJestOpen(hold: boolean): void {
    const { stdout, stderr, channel } = this.#child;
    for (const handle of [this.#child, channel, stdout as Socket | null, stderr as Socket | null]) {
      handle?.[hold ? 'ref' : 'unref']();
    }
  }

  #waitForEnd(): Promise<Error | undefined> {
    return new Promise((resolve) => {
      this.#child.on('error', (error) => this.#child.pid === undefined && resolve(error));
      this.#child.on('close', () => resolve(undefined));
      this.#child.on('exit', () => setTimeout(resolve, DRAIN_MS, undefined).unref());
    });
  }

  #examine(spawnError: Error | undefined): Death {
    this.#holdJestOpen(false);
    const { signalCode: signal, exitCode } = this.#child;
    const entry = readJournal(this.#scratch);
    const crash = readCrash(crashFile(this.#scratch));
    this.#cleanUp();
    return { signal, exitCode, killed: this.#killed, spawnError, entry, crash };
  }

  #cleanUp(): void {
    rmSync(this.#scratch, { recursive: true, force: true });
    this.#forget();
  }
}
