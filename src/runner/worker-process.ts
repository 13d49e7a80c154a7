import { fork, type ChildProcess, type StdioOptions } from 'node:child_process';
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import type { RawCrash, RawFrame } from '../core/raw';
import type { Place } from '../records/run';
import { OVERDUE_PIPE, type JournalEntry } from '../worker/journal';
import type { Envelope, Request } from '../worker/protocol';
import { WORKER_MAIN, type Launch } from './launch';
import { Remains } from './remains';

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

/** One preloaded child, from the main process's side. Its core has the kernel end it when this process ends. */
export class WorkerProcess {
  readonly death: Promise<Death>;
  /** Told of a place that sits in native code well past its timeout. */
  onOverdue: ((place: Place, stack: RawFrame[]) => void) | undefined;
  readonly #child: ChildProcess;
  readonly #remains = new Remains();
  #killed = false;
  #answer: ((reply: unknown) => void) | undefined;

  constructor({ cwd, execArgv, env, settings }: Launch) {
    const stdio: StdioOptions = ['ignore', 'pipe', 'pipe', 'ipc', ...this.#remains.descriptors, 'pipe'];
    this.#child = fork(WORKER_MAIN, [JSON.stringify(settings)], { cwd, execArgv, env, stdio });
    this.#child.on('message', (message: Partial<Envelope> | null) => {
      if (message?.mpatrolReply) this.#answer?.(message.mpatrolReply);
    });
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
    const input = this.#overduePipe;
    if (input) createInterface({ input }).on('line', (line) => this.#noteOverdue(line));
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
  }

  get #overduePipe(): Socket | undefined {
    return (this.#child.stdio as unknown[] | undefined)?.[OVERDUE_PIPE] as Socket | undefined;
  }

  #noteOverdue(line: string): void {
    const entry = this.alive ? this.#remains.readJournal() : undefined;
    if (entry?.phase === 'running') this.onOverdue?.(entry.spot.place, JSON.parse(line) as RawFrame[]);
  }

  #holdJestOpen(hold: boolean): void {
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

  #examine(spawnError: Error | undefined): Death {
    this.#holdJestOpen(false);
    const { signalCode: signal, exitCode } = this.#child;
    return { signal, exitCode, killed: this.#killed, spawnError, ...this.#remains.take() };
  }
}
