import { fork, type ChildProcess, type StdioOptions } from 'node:child_process';
import { closeSync, fstatSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { createInterface } from 'node:readline';
import type { RawCrash, RawFrame } from '../core/raw';
import type { TestFile } from '../options/types';
import type { Place } from '../records/run';
import type { Damage, Seen } from '../session/guarded-plan';
import type { Repeated } from '../session/places';
import { NEW_JOURNAL, OVERDUE_PIPE, parseFirstLine, type JournalEntry } from './journal';
import type { Launch } from './launch';
import type { Envelope, Request, Writes } from './protocol';
import { RunError } from './run-log';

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

/** A file without a name goes when its last process does, however that ends. */
function createNameless(text: string): number {
  const file = path.join(os.tmpdir(), `jest-mpatrol-${process.pid}-${Math.random().toString(36).slice(2)}`);
  const descriptor = openSync(file, 'wx+', 0o600);
  unlinkSync(file);
  writeFileSync(descriptor, text);
  return descriptor;
}

function readFirstLine(descriptor: number): unknown {
  return parseFirstLine(() => {
    const bytes = Buffer.alloc(fstatSync(descriptor).size);
    readSync(descriptor, bytes, { position: 0 });
    return bytes;
  });
}

/** The files in which a worker leaves word of how it ended. */
class CrashFiles {
  readonly descriptors: [journal: number, crash: number];

  constructor() {
    try {
      this.descriptors = [createNameless(NEW_JOURNAL), createNameless('')];
    } catch (error) {
      const cause = (error as Error).message;
      throw new RunError(`A worker's journal cannot be written in ${os.tmpdir()}: ${cause}\nMake room, or set TMPDIR.`);
    }
  }

  readJournal(): JournalEntry | undefined {
    return readFirstLine(this.descriptors[0]) as JournalEntry | undefined;
  }

  /** Call it once, when the worker is dead. */
  take(): { entry: JournalEntry | undefined; crash: RawCrash | undefined } {
    const [entry, crash] = this.descriptors.map(readFirstLine);
    for (const descriptor of this.descriptors) closeSync(descriptor);
    return { entry: entry as JournalEntry | undefined, crash: crash as RawCrash | undefined };
  }
}

/** One preloaded child, from the supervisor's side. Its core has the kernel end it when this process ends. */
export class WorkerProcess {
  readonly exit: Promise<Exit>;
  /** Those that it has run to their end. */
  readonly files: TestFile[] = [];
  /** Told of a place that sits in native code well past its timeout. */
  onOverdue: ((place: Place, stack: RawFrame[]) => void) | undefined;
  onRepeated: ((repeated: Repeated) => void) | undefined;
  onSeen: ((seen: Seen) => void) | undefined;
  /** The worker waits for its `Writes`. */
  onDamage: ((damage: Damage[]) => void) | undefined;
  readonly #child: ChildProcess;
  readonly #crashFiles = new CrashFiles();
  #killed = false;
  #answer: ((reply: unknown) => void) | undefined;

  constructor({ main, cwd, execArgv, env, settings }: Launch) {
    const stdio: StdioOptions = ['ignore', 'pipe', 'pipe', 'ipc', ...this.#crashFiles.descriptors, 'pipe'];
    this.#child = fork(main, [JSON.stringify(settings)], { cwd, execArgv, env, stdio });
    this.#child.on('message', (message: Envelope | null) => {
      if (message?.mpatrolRepeated) this.onRepeated?.(message.mpatrolRepeated);
      if (message?.mpatrolSeen) this.onSeen?.(message.mpatrolSeen);
      if (message?.mpatrolDamage) this.onDamage?.(message.mpatrolDamage);
      if (message?.mpatrolReply) this.#answer?.(message.mpatrolReply);
    });
    this.exit = this.#waitForEnd().then((spawnError) => this.#examine(spawnError));
    void this.exit.then(() => this.#answer?.(undefined));
    this.#keepParentAlive(false);
  }

  get alive(): boolean {
    return !this.#killed && this.#child.connected;
  }

  /** Where it is now. Nothing once it has ended, or while it writes that down. */
  get entry(): JournalEntry | undefined {
    return this.alive ? this.#crashFiles.readJournal() : undefined;
  }

  /** Until this is called, the worker is a spare: it prints nothing, and this process does not wait for it. */
  attach({ isSilent = false } = {}): void {
    this.#keepParentAlive(true);
    if (isSilent) {
      for (const pipe of [this.#child.stdout, this.#child.stderr, this.#overduePipe]) pipe?.resume();
      return;
    }
    // Reporters replace `write` to keep their status lines in place.
    this.#child.stdout?.on('data', (text: string) => process.stdout.write(text)).setEncoding('utf8');
    this.#child.stderr?.on('data', (text: string) => process.stderr.write(text)).setEncoding('utf8');
    const input = this.#overduePipe;
    if (input) createInterface({ input }).on('line', (line) => this.#noteOverdue(line));
  }

  /** A message that cannot be delivered shows as the worker's end. */
  send(request: Request | Writes): void {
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
    const { entry } = this;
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
