// Files that several processes may write at once.
import { randomUUID } from 'node:crypto';
import { mkdirSync, renameSync, rmSync, writeFileSync, type WriteFileOptions } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout } from 'node:timers/promises';

const POLL_MS = 50;
/** The holder of a lock renews it twice in this time, so an older lock is that of a process that was killed. */
const STALE_MS = 20_000;

const ignore = (): void => undefined;

/** Runs `work` while no other process does so for the same path, which need not exist. `onWait` is called once. */
export async function withLock<T>(path: string, work: () => T | Promise<T>, onWait?: () => void): Promise<T> {
  const { lock } = module.require('proper-lockfile') as typeof import('proper-lockfile');
  // Node ignores this signal, and a write past `ulimit -f` then throws. The lock's clean-up would die of it.
  if (!process.listeners('SIGXFSZ').includes(ignore)) process.on('SIGXFSZ', ignore);
  let unlock: (() => Promise<void>) | undefined;
  for (let attempt = 0; !unlock; attempt++) {
    try {
      unlock = await lock(path, { stale: STALE_MS, realpath: false, onCompromised: () => undefined });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ELOCKED') throw error;
      if (attempt === 0) onWait?.();
      await setTimeout(POLL_MS);
    }
  }
  try {
    return await work();
  } finally {
    await unlock().catch(() => undefined);
  }
}

/** Nobody sees half of the new content, and a full disk leaves the old one whole. */
export function replaceFile(path: string, content: string | Buffer, options?: WriteFileOptions): void {
  const draft = `${path}.${randomUUID()}.tmp`;
  mkdirSync(dirname(path), { recursive: true });
  try {
    writeFileSync(draft, content, options);
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}
