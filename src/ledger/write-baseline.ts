import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatBaseline, type Baseline } from '../verdicts/baseline/format';
import { readBaseline } from './user-files';

/** A draft this old was left by a run that was killed. */
const STALE_AFTER_MS = 10_000;
const RETRY_AFTER_MS = 25;

async function openExclusively(draft: string): Promise<number> {
  for (;;) {
    try {
      return openSync(draft, 'wx');
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    }
    const age = Date.now() - (statSync(draft, { throwIfNoEntry: false })?.mtimeMs ?? 0);
    if (Math.abs(age) > STALE_AFTER_MS) rmSync(draft, { force: true });
    await sleep(RETRY_AFTER_MS);
  }
}

/**
 * Reads, changes and replaces the baseline in one step. The draft doubles as a lock, so shards that end together
 * take turns, and none loses another's entries.
 */
export async function changeBaseline(path: string, change: (baseline: Baseline) => void): Promise<void> {
  const target = existsSync(path) ? realpathSync(path) : path;
  const draft = `${target}.draft`;
  mkdirSync(dirname(target), { recursive: true });
  const descriptor = await openExclusively(draft);
  try {
    const baseline = readBaseline(target);
    change(baseline);
    writeFileSync(descriptor, formatBaseline(baseline));
    fsyncSync(descriptor);
    renameSync(draft, target);
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  } finally {
    closeSync(descriptor);
  }
}
