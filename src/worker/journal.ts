import { writeSync } from 'node:fs';
import type { Spot } from './protocol';

/** Where a worker is, written down before it goes there, so that the main process can tell where it died. */
export type JournalEntry =
  | { phase: 'starting' }
  | { phase: 'idle' }
  | { phase: 'running'; spot: Spot; note?: string }
  /** The file's tests are over, and their finalizers run or its environment is torn down. */
  | { phase: 'settling' }
  | { phase: 'exiting'; forced: boolean; exitCode: number };

// A worker inherits these, after the standard streams and the IPC channel.
const JOURNAL = 4;
export const CRASH_FILE = 5;
export const OVERDUE_PIPE = 6;

/** Each entry overwrites the one before it, and ends at the first newline. */
export const toLine = (entry: JournalEntry): string => `${JSON.stringify(entry)}\n`;

export function journal(entry: JournalEntry): void {
  writeSync(JOURNAL, toLine(entry), 0);
}
