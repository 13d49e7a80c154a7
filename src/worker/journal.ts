import { openSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import path from 'node:path';
import type { Spot } from './protocol';

/** Where a worker is, written down before it goes there, so that the main process can tell where it died. */
export type JournalEntry =
  | { phase: 'starting' }
  | { phase: 'idle' }
  | { phase: 'running'; spot: Spot; note?: string }
  /** The file's tests are over, and their finalizers run or its environment is torn down. */
  | { phase: 'settling' }
  | { phase: 'exiting'; forced: boolean; exitCode: number };

// Taking the room at the start makes a full disk an error then, and not in the middle of a test.
const RESERVED_BYTES = 4096;

const journalFile = (scratch: string): string => path.join(scratch, 'journal');
export const crashFile = (scratch: string): string => path.join(scratch, 'crash');

/** Each entry overwrites the one before it, and ends at the first newline. */
const toLine = (entry: JournalEntry): string => `${JSON.stringify(entry)}\n`;

export function createJournal(scratch: string): void {
  writeFileSync(journalFile(scratch), toLine({ phase: 'starting' }).padEnd(RESERVED_BYTES));
}

export type Journal = (entry: JournalEntry) => void;

export function openJournal(scratch: string): Journal {
  const descriptor = openSync(journalFile(scratch), 'r+');
  return (entry) => void writeSync(descriptor, toLine(entry), 0);
}

/** Gives `undefined` where the journal is gone or torn. */
export function readJournal(scratch: string): JournalEntry | undefined {
  try {
    const text = readFileSync(journalFile(scratch), 'utf8');
    return JSON.parse(text.slice(0, text.indexOf('\n'))) as JournalEntry;
  } catch {
    return undefined;
  }
}
