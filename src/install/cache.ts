import { accessSync, constants, lstatSync, mkdirSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';

/** The folders that may hold this user's cache, best first. */
export function cacheFolders(): string[] {
  const { XDG_CACHE_HOME: configured, HOME: home } = process.env;
  const bases = [configured, home && path.join(home, '.cache')].filter((base) => base && path.isAbsolute(base));
  const own = `jest-mpatrol-${process.geteuid?.()}`;
  const temporary = [path.resolve(os.tmpdir(), own), path.join('/tmp', own)];
  return [...new Set([...bases.slice(0, 1).map((base) => path.join(base as string, 'jest-mpatrol')), ...temporary])];
}

/** What the cache holds is loaded as code, so no other user may be able to put it there. */
export function isTrusted(folder: string): boolean {
  try {
    const stats = lstatSync(folder);
    return stats.isDirectory() && [0, process.geteuid?.()].includes(stats.uid) && (stats.mode & 0o022) === 0;
  } catch {
    return false;
  }
}

/** Creates the first of `folders` that can be written, and returns it. */
export function openCache(folders: string[]): string {
  const problems: string[] = [];
  for (const folder of folders) {
    try {
      mkdirSync(folder, { recursive: true, mode: 0o755 });
      accessSync(folder, constants.W_OK);
      if (isTrusted(folder)) return folder;
      problems.push(`${folder}: it is a link, or another user can write to it`);
    } catch (error) {
      problems.push(`${folder}: ${(error as Error).message}`);
    }
  }
  throw new Error(
    ['No cache folder can be used. Set XDG_CACHE_HOME to a folder of your own.', ...problems].join('\n  '),
  );
}
