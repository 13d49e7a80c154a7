import { closeSync, fstatSync, openSync, readSync, unlinkSync, writeFileSync, writeSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { RawCrash } from '../core/raw';
import type { Progress } from '../session/file-session';
import { RunError } from './run-log';

/** Where a worker is, written down before it goes there, so that the supervisor can tell where it died. */
export type JournalEntry =
  { phase: 'starting' } | { phase: 'idle' } | Progress | { phase: 'exiting'; forced: boolean; exitCode: number };

// A worker inherits these, after the standard streams and the IPC channel.
const JOURNAL = 4;
export const CRASH_FILE = 5;
export const OVERDUE_PIPE = 6;

/** Each entry overwrites the one before it, and ends at the first newline. */
const toLine = (entry: JournalEntry): string => `${JSON.stringify(entry)}\n`;

export function journal(entry: JournalEntry): void {
  writeSync(JOURNAL, toLine(entry), 0);
}

// Taking the room at the start makes a full disk an error then, and not in the middle of a test.
const JOURNAL_BYTES = 4096;

/** A file without a name goes when its last process does, however that ends. */
function createNameless(text: string): number {
  const file = path.join(os.tmpdir(), `jest-mpatrol-${process.pid}-${Math.random().toString(36).slice(2)}`);
  const descriptor = openSync(file, 'wx+', 0o600);
  unlinkSync(file);
  writeFileSync(descriptor, text);
  return descriptor;
}

/** Gives `undefined` where the worker had no chance to write the line, as after SIGKILL or on a full disk. */
function readFirstLine(descriptor: number): unknown {
  try {
    const bytes = Buffer.alloc(fstatSync(descriptor).size);
    readSync(descriptor, bytes, { position: 0 });
    return JSON.parse(bytes.toString().split('\n', 1).join());
  } catch {
    return undefined;
  }
}

/** The files in which a worker leaves word of how it ended. */
export class CrashFiles {
  readonly descriptors: [journal: number, crash: number];

  constructor() {
    try {
      this.descriptors = [createNameless(toLine({ phase: 'starting' }).padEnd(JOURNAL_BYTES)), createNameless('')];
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
