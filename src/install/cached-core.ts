import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { cacheFolders, isTrusted, openCache } from './cache';
import { CORE_NAME, SOURCES } from './layout';

const LOCK_POLL_MS = 250;
/** The holder of the lock renews it twice in this time, so an older lock is that of a process that was killed. */
const STALE_LOCK_MS = 20_000;

/** Installs with the same sources share a core, whatever their place or their version of Node. */
function coreIn(cache: string): string {
  const hash = createHash('sha256');
  for (const name of readdirSync(SOURCES, { recursive: true, encoding: 'utf8' }).sort()) {
    const file = path.join(SOURCES, name);
    if (!name.startsWith('build/') && statSync(file).isFile()) hash.update(`${name}\0`).update(readFileSync(file));
  }
  return path.join(cache, 'cores', `linux-${process.arch}-${hash.digest('hex').slice(0, 16)}`, CORE_NAME);
}

export function findCachedCore(): string | undefined {
  return cacheFolders()
    .filter((cache) => isTrusted(cache) && existsSync(path.join(cache, 'cores')))
    .map(coreIn)
    .find((core) => existsSync(core));
}

function say(line: string): void {
  process.stderr.write(`jest-mpatrol: ${line}\n`);
}

async function lockFolder(folder: string): Promise<() => Promise<void>> {
  const { lock } = await import('proper-lockfile');
  for (let attempt = 0; ; attempt++) {
    try {
      // The lock only saves work: the core appears by a rename, so two builds at once do no harm.
      return await lock(folder, { stale: STALE_LOCK_MS, onCompromised: () => undefined });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ELOCKED') throw error;
      if (attempt === 0) say('waiting for another process that is building the core...');
      await setTimeout(LOCK_POLL_MS);
    }
  }
}

/** Builds the core into the cache, unless it is there by the time that the lock is ours and `again` is not set. */
export async function buildCachedCore({ again = false } = {}): Promise<string> {
  const core = coreIn(openCache(cacheFolders()));
  mkdirSync(path.dirname(core), { recursive: true, mode: 0o755 });
  const unlock = await lockFolder(path.dirname(core));
  try {
    if (again || !existsSync(core)) {
      say(`building the core from source into ${path.dirname(core)} (once; it can take a minute)...`);
      await (await import('./compile-core.js')).compileCore(core);
      say('the core is built.');
    }
    return core;
  } finally {
    await unlock().catch(() => undefined);
  }
}
