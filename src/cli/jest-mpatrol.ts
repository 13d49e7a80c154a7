#!/usr/bin/env node
import { readVersion } from '../install/layout';
import { withoutOurName } from '../supervisor/run-log';
import { UsageError } from '../tools/input';

/** Takes the arguments after its name, and gives the exit status. What it throws is printed, with status 1. */
type Command = (args: string[]) => number | Promise<number>;

const coreCommands = (): Promise<typeof import('./core-commands.js')> => import('./core-commands.js');

/** Each command is loaded only when it runs. */
const COMMANDS: [name: string, summary: string, load: () => Promise<Command>][] = [
  ['run', 'check the tests of another runner, a script or a service', async () => (await import('./run.js')).run],
  [
    'doctor',
    'check this machine and this project, and say what to fix',
    async () => (await import('./doctor.js')).doctor,
  ],
  ['build', 'build the core from source, where no shipped one fits', async () => (await coreCommands()).build],
  ['include-dir', 'print the folder of mpatrol.h', async () => (await coreCommands()).includeDir],
  ['lib-dir', 'print the folder of libmpatrol.so', async () => (await coreCommands()).libDir],
  ['report', 'merge JSON reports and render them in any format', async () => (await import('./report.js')).report],
];

const USAGE_ERROR = 2;

function usage(): string {
  const width = Math.max(...COMMANDS.map(([name]) => name.length));
  const rows = COMMANDS.map(([name, summary]) => `  ${name.padEnd(width)}  ${summary}`);
  return ['Usage: jest-mpatrol <command> [arguments]', '', ...rows].join('\n');
}

async function main([name, ...args]: string[]): Promise<number> {
  if (name === '--help' || name === '-h' || name === 'help') {
    console.log(usage());
    return 0;
  }
  if (name === '--version' || name === '-v') {
    console.log(readVersion());
    return 0;
  }
  const load = COMMANDS.find(([known]) => known === name)?.[2];
  if (!load) {
    console.error(name === undefined ? usage() : `jest-mpatrol: there is no command "${name}".\n\n${usage()}`);
    return USAGE_ERROR;
  }
  try {
    const command = await load();
    return await command(args);
  } catch (error) {
    console.error(`jest-mpatrol ${name}: ${withoutOurName(error as Error)}`);
    return error instanceof UsageError ? USAGE_ERROR : 1;
  }
}

void main(process.argv.slice(2)).then((status) => (process.exitCode = status));
