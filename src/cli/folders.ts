import path from 'node:path';
import { parseArgs } from 'node:util';
import { locateCore } from '../core/locate-core';
import { SOURCES } from '../install/layout';
import { preloadablePath } from '../install/preloadable-path';

/** It works on every platform, since the headers do. */
export function includeDir(args: string[]): number {
  parseArgs({ args });
  const folder = path.join(SOURCES, 'include');
  console.log(process.platform === 'linux' ? preloadablePath(folder) : folder);
  return 0;
}

export async function libDir(args: string[]): Promise<number> {
  parseArgs({ args });
  console.log(path.dirname(await locateCore()));
  return 0;
}
