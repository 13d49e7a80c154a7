import { existsSync, mkdirSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { withLock } from '../install/lock';
import { formatBaseline, type Baseline } from '../verdicts/baseline/format';
import { readBaseline } from './user-files';

/** Reads, changes and replaces the baseline in one step. Shards that end together take turns, and lose no entries. */
export async function changeBaseline(path: string, change: (baseline: Baseline) => void): Promise<void> {
  const target = existsSync(path) ? realpathSync(path) : path;
  const draft = `${target}.draft`;
  mkdirSync(dirname(target), { recursive: true });
  await withLock(target, () => {
    try {
      const baseline = readBaseline(target);
      change(baseline);
      writeFileSync(draft, formatBaseline(baseline), { flush: true });
      renameSync(draft, target);
    } finally {
      rmSync(draft, { force: true });
    }
  });
}
