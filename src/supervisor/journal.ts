import { writeSync } from 'node:fs';
import type { Progress } from '../session/file-session';

/** Where a worker is, written down before it goes there, so that the supervisor can tell where it died. */
export type JournalEntry =
  { phase: 'starting' } | { phase: 'idle' } | Progress | { phase: 'exiting'; forced: boolean; exitCode: number };

// A worker inherits these, after the standard streams and the IPC channel.
const JOURNAL = 4;
export const CRASH_FILE = 5;
export const OVERDUE_PIPE = 6;

/** Each entry overwrites the one before it, and ends at the first newline. */
export const toLine = (entry: JournalEntry): string => `${JSON.stringify(entry)}\n`;

export function journal(entry: JournalEntry): void {
  writeSync(JOURNAL, toLine(entry), 0);
}
