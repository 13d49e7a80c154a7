import path from 'node:path';
import { parseArgs } from 'node:util';
import { locateCore } from '../core/locate-core';
import { SOURCES } from '../install/layout';
import { preloadablePath } from '../install/preloadable-path';

const BUILD_USAGE = `Usage: jest-mpatrol build [--force]

Builds the core from source, unless there is one that fits this machine, and prints its path.

  --force  build it in any case, and use it in place of the shipped one`;

export async function build(args: string[]): Promise<number> {
  const { values } = parseArgs({
    args,
    options: { force: { type: 'boolean' }, help: { type: 'boolean', short: 'h' } },
  });
  console.log(values.help ? BUILD_USAGE : await locateCore({ rebuild: values.force }));
  return 0;
}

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
