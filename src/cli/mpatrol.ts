#!/usr/bin/env node
import { existsSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { locateCore } from '../core/locate-core';
import { preloadEnvironment } from '../core/preload';
import { readVersion } from '../install/layout';
import { displayPath, oneLine, textOf } from '../messages/words';
import { withElfFile } from '../symbols/elf-file';
import { UsageError } from '../tools/input';
import { describeFlags, parseInvocation, type Invocation } from './mpatrol-flags';
import { createNotes, NOTES_VARIABLE, takeNotes } from './run-notes';
import { runProgram, statusAfter } from './run-program';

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

function say(text: string): void {
  console.error(`mpatrol: ${oneLine(text)}`);
}

/** The program runs, and keeps its status, also where the temporary folder fails us. */
function tryNotes<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch (error) {
    say(`cannot tell whether anything is checked, or which logs hold errors: ${textOf(error)}`);
    return undefined;
  }
}

function whyUnchecked(program: string, { given }: Invocation): string {
  return given.has('dynamic')
    ? `${program} did not use the preloaded allocator. It may have a malloc of its own, or be set-user-id`
    : `neither ${program} nor a program that it started is linked with -lmpatrol. Add -d to preload the library`;
}

async function run(program: string, args: string[], invocation: Invocation): Promise<void> {
  const isStatic = isStaticallyLinked(program);
  if (isStatic) say(`${program} is statically linked, so it runs unchecked`);
  const env = await environmentFor(invocation);
  const path = tryNotes(createNotes);
  const end = await runProgram('mpatrol', program, args, { ...env, [NOTES_VARIABLE]: path });
  if (path !== undefined) {
    tryNotes(() => {
      const { checked, errors } = takeNotes(path);
      if (end.ran && !checked && !isStatic) say(`nothing was checked: ${whyUnchecked(program, invocation)}`);
      for (const [log, code] of errors) say(`an error was found (${code}): see ${displayPath(log, process.cwd())}`);
    });
  }
  process.exitCode = statusAfter(end);
}

async function main(): Promise<void> {
  const invocation = parseInvocation(process.argv.slice(2), process.env.MPATROL_OPTIONS ?? '');
  const [program, ...args] = invocation.command;
  if (invocation.given.has('help')) return console.log([USAGE, '', ...describeFlags()].join('\n'));
  if (invocation.given.has('version')) return console.log(`mpatrol ${readVersion()}`);
  if (invocation.given.has('show-env')) return console.log(joinKeywords(invocation));
  if (!program) throw new UsageError(`no command was given\n${USAGE}`);
  await run(program, args, invocation);
}

main().catch((error: Error) => {
  console.error(`mpatrol: ${error.message}`);
  process.exit(error instanceof UsageError ? 2 : 1);
});
