import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import zlib from 'node:zlib';
import { cacheFolders, openCache } from './cache';
import { PACKAGE_ROOT } from './layout';

/** Each takes a few MB. */
const MOST_STORES = 16;
const SUM_BYTES = 4;

/** A hash of node:crypto would take back a third of what the cache saves. Two names that collide only cost time. */
const fileNameOf = (text: string): string => zlib.crc32(text).toString(16);

const sumOf = (name: string, source: string, code: Buffer): number =>
  zlib.crc32(code, zlib.crc32(source, zlib.crc32(name)));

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
    try {
      // Before Node 20.15, this throws.
      const folder = fileNameOf(JSON.stringify([PACKAGE_ROOT, version, execPath, execArgv, env.NODE_OPTIONS]));
      return new CodeStore(path.join(openCache(cacheFolders()), 'code', folder));
    } catch {
      return undefined;
    }
  }

  /** V8 compares no more than the length of the source, and would run code that is torn. So a checksum covers both. */
  read(name: string, source: string): Buffer | undefined {
    try {
      const stored = readFileSync(`${this.folder}/${fileNameOf(name)}`);
      const code = stored.subarray(SUM_BYTES);
      return sumOf(name, source, code) === stored.readUInt32LE() ? code : undefined;
    } catch {
      return undefined;
    }
  }

  write(name: string, source: string, code: Buffer): void {
    try {
      if (mkdirSync(this.folder, { recursive: true, mode: 0o700 })) removeOldest(path.dirname(this.folder));
      const sum = Buffer.alloc(SUM_BYTES);
      sum.writeUInt32LE(sumOf(name, source, code));
      writeFileSync(`${this.folder}/${fileNameOf(name)}`, Buffer.concat([sum, code]));
    } catch {
      // The next run compiles it again.
    }
  }
}
