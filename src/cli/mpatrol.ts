#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { locateCore } from '../core/locate-core';
import { preloadEnvironment } from '../core/preload';
import { readVersion } from '../install/layout';
import { withElfFile } from '../symbols/elf-file';
import { UsageError } from '../tools/input';
import { describeFlags, parseInvocation, type Invocation } from './mpatrol-flags';
import { runProgram } from './run-program';

const USAGE = 'Usage: mpatrol [flags] command [arguments]';

/** A later keyword overrides an earlier one. With LOGDIR, the core's own default already tells processes apart. */
function joinKeywords({ keywords }: Invocation): string {
  const defaults = process.env.LOGDIR ? [] : ['LOGFILE=mpatrol.%n.log'];
  return [...defaults, process.env.MPATROL_OPTIONS, ...keywords].filter(Boolean).join(' ');
}

async function environmentFor(invocation: Invocation): Promise<NodeJS.ProcessEnv> {
  const core = await locateCore();
  const env: NodeJS.ProcessEnv = invocation.given.has('dynamic')
    ? preloadEnvironment(core, process.env)
    : { ...process.env, LD_LIBRARY_PATH: [process.env.LD_LIBRARY_PATH, dirname(core)].filter(Boolean).join(':') };
  delete env.MPATROL_HOST;
  return { ...env, MPATROL_OPTIONS: joinKeywords(invocation) };
}

function isStaticallyLinked(program: string): boolean {
  const folders = program.includes('/') ? [''] : (process.env.PATH ?? '').split(delimiter);
  const path = folders.map((folder) => join(folder, program)).find((candidate) => existsSync(candidate));
  return withElfFile(path ?? '', (elf) => elf.sections.length > 0 && !elf.section('.interp')) ?? false;
}

async function main(): Promise<void> {
  const invocation = parseInvocation(process.argv.slice(2), process.env.MPATROL_OPTIONS ?? '');
  const [program, ...args] = invocation.command;
  if (invocation.given.has('help')) return console.log([USAGE, '', ...describeFlags()].join('\n'));
  if (invocation.given.has('version')) return console.log(`mpatrol ${readVersion()}`);
  if (invocation.given.has('show-env')) return console.log(joinKeywords(invocation));
  if (!program) throw new UsageError(`no command was given\n${USAGE}`);
  if (isStaticallyLinked(program)) console.error(`mpatrol: ${program} is statically linked, so it runs unchecked`);
  runProgram(program, args, await environmentFor(invocation));
}

main().catch((error: Error) => {
  console.error(`mpatrol: ${error.message}`);
  process.exit(error instanceof UsageError ? 2 : 1);
});
