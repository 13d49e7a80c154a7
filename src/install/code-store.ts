import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { cacheFolders, openCache } from './cache';
import { PACKAGE_ROOT } from './layout';

/** Each takes a few MB. */
const MOST_STORES = 16;
const DIGEST_BYTES = 32;

function digestOf(...parts: (string | Buffer)[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest();
}

const nameOf = (text: string): string => digestOf(text).toString('hex', 0, 12);

function removeOldest(stores: string): void {
  const byAge = readdirSync(stores)
    .map((name) => path.join(stores, name))
    .map((folder) => ({ folder, time: statSync(folder).mtimeMs }))
    .sort((a, b) => b.time - a.time);
  for (const { folder } of byAge.slice(MOST_STORES)) rmSync(folder, { recursive: true, force: true });
}

/** V8's code for modules, in the user's cache. It only saves time, so no failure of it is an error. */
export class CodeStore {
  private constructor(private readonly folder: string) {}

  /** There is one for each install, and each Node with its flags. */
  static open(): CodeStore | undefined {
    const { version, execPath, execArgv, env } = process;
    const name = nameOf(JSON.stringify([PACKAGE_ROOT, version, execPath, execArgv, env.NODE_OPTIONS]));
    try {
      return new CodeStore(path.join(openCache(cacheFolders()), 'code', name));
    } catch {
      return undefined;
    }
  }

  /** V8 compares no more than the length of the source, and would run code that is torn. So a digest covers both. */
  read(file: string, source: string): Buffer | undefined {
    try {
      const stored = readFileSync(path.join(this.folder, nameOf(file)));
      const code = stored.subarray(DIGEST_BYTES);
      return digestOf(source, code).equals(stored.subarray(0, DIGEST_BYTES)) ? code : undefined;
    } catch {
      return undefined;
    }
  }

  write(file: string, source: string, code: Buffer): void {
    try {
      if (mkdirSync(this.folder, { recursive: true, mode: 0o700 })) removeOldest(path.dirname(this.folder));
      writeFileSync(path.join(this.folder, nameOf(file)), Buffer.concat([digestOf(source, code), code]));
    } catch {
      // The next run compiles it again.
    }
  }
}
