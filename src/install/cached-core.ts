import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { cacheFolders, isTrusted, openCache } from './cache';
import { CORE_NAME, SOURCES } from './layout';
import { withLock } from './shared-files';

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

/** Builds the core into the cache, unless it is there by the time that the lock is ours and `again` is not set. */
export async function buildCachedCore({ again = false } = {}): Promise<string> {
  const core = coreIn(openCache(cacheFolders()));
  mkdirSync(path.dirname(core), { recursive: true, mode: 0o755 });
  const build = async (): Promise<void> => {
    if (!again && existsSync(core)) return;
    say(`building the core from source into ${path.dirname(core)} (once; it can take a minute)...`);
    await (await import('./compile-core.js')).compileCore(core);
    say('the core is built.');
  };
  // The lock only saves work: the core appears by a rename, so two builds at once do no harm.
  await withLock(path.dirname(core), build, () => say('waiting for another process that is building the core...'));
  return core;
}
