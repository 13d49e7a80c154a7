import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { cacheFolders, openCache } from './cache';

/** The loader splits `LD_PRELOAD` at spaces and colons, and expands `$LIB`. `-Wl,` splits at commas. Nothing quotes. */
const SPECIAL = /[\s:;,$]/;

/** A path to the same file that the loader and the linker take whole: the path itself, or a link in the cache. */
export function preloadablePath(file: string): string {
  if (!SPECIAL.test(file)) return file;
  const { createHash } = module.require('node:crypto') as typeof import('node:crypto');
  const cache = openCache(cacheFolders().filter((folder) => !SPECIAL.test(folder)));
  const link = path.join(
    cache,
    'links',
    createHash('sha256').update(file).digest('hex').slice(0, 16),
    path.basename(file),
  );
  mkdirSync(path.dirname(link), { recursive: true, mode: 0o755 });
  try {
    symlinkSync(file, link);
  } catch (error) {
    if (!existsSync(link)) throw error;
  }
  return link;
}
