import { fork, type ChildProcess, type StdioOptions } from 'node:child_process';
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import type { RawCrash, RawFrame } from '../core/raw';
import type { TestFile } from '../options/types';
import type { Place } from '../records/run';
import { OVERDUE_PIPE, CrashFiles, type JournalEntry } from './journal';
import type { Launch } from './launch';
import type { Envelope, Request } from './protocol';

/** How a worker ended, and what it left behind. */
export interface Exit {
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

/** One preloaded child, from the supervisor's side. Its core has the kernel end it when this process ends. */
export class WorkerProcess {
  readonly exit: Promise<Exit>;
  /** Those that it has run to their end. */
  readonly files: TestFile[] = [];
  /** Told of a place that sits in native code well past its timeout. */
  onOverdue: ((place: Place, stack: RawFrame[]) => void) | undefined;
  readonly #child: ChildProcess;
  readonly #crashFiles = new CrashFiles();
  #killed = false;
  #answer: ((reply: unknown) => void) | undefined;

  constructor({ main, cwd, execArgv, env, settings }: Launch) {
    const stdio: StdioOptions = ['ignore', 'pipe', 'pipe', 'ipc', ...this.#crashFiles.descriptors, 'pipe'];
    this.#child = fork(main, [JSON.stringify(settings)], { cwd, execArgv, env, stdio });
    this.#child.on('message', (message: Partial<Envelope> | null) => {
      if (message?.mpatrolReply) this.#answer?.(message.mpatrolReply);
    });
    this.exit = this.#waitForEnd().then((spawnError) => this.#examine(spawnError));
    void this.exit.then(() => this.#answer?.(undefined));
    this.#keepParentAlive(false);
  }

  get alive(): boolean {
    return !this.#killed && this.#child.connected;
  }

  /** Until this is called, the worker is a spare: it prints nothing, and this process does not wait for it. */
  attach(): void {
    this.#keepParentAlive(true);
    // Reporters replace `write` to keep their status lines in place.
    this.#child.stdout?.on('data', (text: string) => process.stdout.write(text)).setEncoding('utf8');
    this.#child.stderr?.on('data', (text: string) => process.stderr.write(text)).setEncoding('utf8');
    const input = this.#overduePipe;
    if (input) createInterface({ input }).on('line', (line) => this.#noteOverdue(line));
  }

  /** A message that cannot be delivered shows as the worker's end. */
  send(request: Request): void {
    if (this.#child.connected) this.#child.send(request, () => undefined);
  }

  /** Gives `undefined` if the worker dies first. */
  ask<Reply>(request: Request): Promise<Reply | undefined> {
    if (!this.alive) return this.exit.then(() => undefined);
    this.send(request);
    return new Promise((resolve) => (this.#answer = resolve as (reply: unknown) => void));
  }

  kill(): void {
    this.#killed = true;
    this.#child.kill('SIGKILL');
  }

  get #overduePipe(): Socket | undefined {
    return (this.#child.stdio as unknown[] | undefined)?.[OVERDUE_PIPE] as Socket | undefined;
  }

  #noteOverdue(line: string): void {
    const entry = this.alive ? this.#crashFiles.readJournal() : undefined;
    if (entry?.phase === 'running') this.onOverdue?.(entry.place, JSON.parse(line) as RawFrame[]);
  }

  #keepParentAlive(hold: boolean): void {
    const { stdout, stderr, channel } = this.#child;
    for (const handle of [this.#child, channel, stdout as Socket | null, stderr as Socket | null, this.#overduePipe]) {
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

  #examine(spawnError: Error | undefined): Exit {
    this.#keepParentAlive(false);
    const { signalCode: signal, exitCode } = this.#child;
    return { signal, exitCode, killed: this.#killed, spawnError, ...this.#crashFiles.take() };
  }
}
