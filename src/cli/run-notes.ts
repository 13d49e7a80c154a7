// What the core tells `mpatrol` from each process of a run. native/library/files/run_notes.cc appends the notes to one
// file: `checked`, or `error <code> <log>`, each ended by a NUL.
import { randomUUID } from 'node:crypto';
import { constants, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';

export const NOTES_VARIABLE = 'MPATROL_NOTES';

export interface RunNotes {
  /** Whether the core was the allocator of any process. */
  checked: boolean;
  /** The code of the first error in each log that has one, by the log's path. */
  errors: Map<string, string>;
}

/** Returns the path of a new, empty file. */
export function createNotes(): string {
  const path = resolve(tmpdir(), `mpatrol-notes-${randomUUID()}`);
  writeFileSync(path, '', { flag: 'wx', mode: 0o600 });
  return path;
}

/** A run of `mpatrol` that has started this one is told that something was checked. This one names its own logs. */
function tellOuterRun(): void {
  const path = process.env[NOTES_VARIABLE];
  try {
    // The descriptor is closed as this process ends.
    if (path)
      writeFileSync(openSync(path, constants.O_WRONLY | constants.O_APPEND | constants.O_NOFOLLOW), 'checked\0');
  } catch {
    // That run has ended.
  }
}

/** Reads the file, and removes it. */
export function takeNotes(path: string): RunNotes {
  const notes = readFileSync(path, 'utf8').split('\0');
  rmSync(path);
  const errors = new Map<string, string>();
  for (const note of notes) {
    const [, code = '', log] = /^error (\w+) (.+)/s.exec(note) ?? [];
    if (log !== undefined && !errors.has(log)) errors.set(log, code);
  }
  const checked = errors.size > 0 || notes.includes('checked');
  if (checked) tellOuterRun();
  return { checked, errors };
}
