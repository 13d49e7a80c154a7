import { parseArgs } from 'node:util';
import { locateCore } from '../core/locate-core';

const USAGE = `Usage: jest-mpatrol build [--force]

Builds the core from source, unless there is one that fits this machine, and prints its path.

  --force  build it in any case, and use it in place of the shipped one`;

export async function build(args: string[]): Promise<number> {
  const { values } = parseArgs({
    args,
    options: { force: { type: 'boolean' }, help: { type: 'boolean', short: 'h' } },
  });
  console.log(values.help ? USAGE : await locateCore({ rebuild: values.force }));
  return 0;
}
