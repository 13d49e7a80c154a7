import { readFileSync } from 'node:fs';
import type { RawCrash } from './raw';

/** What a dead worker wrote down; nothing if it had no chance to, as after SIGKILL or on a full disk. */
export function readCrash(crashFile: string): RawCrash | undefined {
  try {
    return JSON.parse(readFileSync(crashFile, 'utf8')) as RawCrash;
  } catch {
    return undefined;
  }
}
