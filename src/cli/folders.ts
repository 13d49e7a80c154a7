import path from 'node:path';
import { parseArgs } from 'node:util';
import { locateCore } from '../core/locate-core';
import { SOURCES } from '../install/layout';

/** It works on every platform, since the headers do. */
export function includeDir(args: string[]): number {
  parseArgs({ args });
  console.log(path.join(SOURCES, 'include'));
  return 0;
}

export async function libDir(args: string[]): Promise<number> {
  parseArgs({ args });
  console.log(path.dirname(await locateCore()));
  return 0;
}
