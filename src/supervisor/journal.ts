import { writeSync } from 'node:fs';
import type { Progress } from '../session/file-session';

/** Where a worker is, written down before it goes there, so that the supervisor can tell where it died. */
export type JournalEntry =
  { phase: 'starting' } | { phase: 'idle' } | Progress | { phase: 'exiting'; forced: boolean; exitCode: number };

// A worker inherits these, after the standard streams and the IPC channel.
export const JOURNAL = 4;
export const CRASH_FILE = 5;
export const OVERDUE_PIPE = 6;

// Taking the room at the start makes a full disk an error then, and not in the middle of a test.
const JOURNAL_BYTES = 4096;

/** Each entry overwrites the one before it, and ends at the first newline. */
const toLine = (entry: JournalEntry): string => `${JSON.stringify(entry)}\n`;

export const NEW_JOURNAL = toLine({ phase: 'starting' }).padEnd(JOURNAL_BYTES);

export function journalIn(descriptor: number): (entry: JournalEntry) => void {
  return (entry) => void writeSync(descriptor, toLine(entry), 0);
}

/** Reads a journal or a crash file. Gives `undefined` where the line was not written, as after SIGKILL or on a full disk. */
export function parseFirstLine(read: () => Buffer): unknown {
  try {
    return JSON.parse(read().toString().split('\n', 1).join());
  } catch {
    return undefined;
  }
}
