import path from 'node:path';
import type { Project } from '../options/types';
import { canCheck } from '../supervisor/availability';
import type { JudgedCommand } from '../supervisor/command/judge-command';
import { withNodeStandIn } from '../supervisor/command/node-stand-in';
import { readProcesses, waitForProcesses } from '../supervisor/command/read-processes';
import { checkedEnvironment, createRunFolder, createTemporary, removeFolder } from '../supervisor/command/run-folder';
import { prepareRun } from '../supervisor/run-files';
import { UsageError } from '../tools/input';
import { parseArguments, readProject } from './run-flags';
import { runProgram, statusAfter, type ProgramEnd } from './run-program';

const USAGE = `Usage: jest-mpatrol run [options] -- <command> [arguments]

Runs the command, and checks the native memory of the Node processes that it starts. Under Mocha, node:test, Vitest and
tape each test gets its verdict, and under anything else each process. The status is the command's own, or 1 where it
succeeded and a finding fails.

  --every <time>     print the sites that have grown, at each interval: 30s, 5m
  --level deep       also repeat the tests, and guard every block
  --leaks <which>    lost (the default), strict or off
  --reports <list>   any of json, html, sarif and pprof, with commas between
  --baseline <file>  fail only for what this file does not have; MPATROL_UPDATE=1 writes it

Every option of the preset has a flag of its name, and may also stand under the key "mpatrol" in package.json.`;

const NAME = 'jest-mpatrol run';
const INTERRUPTS: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'];

const SHELL = /(?:^|\/)(?:(?:ba|da|z)?sh|make|env)$|\.sh$/;

const conclusion = (): typeof import('./run-conclusion') => module.require('./run-conclusion');

/** The project's own commands are found without npx too. */
function withLocalCommands({ rootDir }: Project): NodeJS.ProcessEnv {
  const [folder, { PATH = '' }] = [path.join(rootDir, 'node_modules/.bin'), process.env];
  return PATH.split(path.delimiter).includes(folder)
    ? process.env
    : { ...process.env, PATH: PATH + path.delimiter + folder };
}

/** A shell or a package manager may end without passing the signal on. Each process must get it once. */
function signalSurvivors(folder: string, signal: NodeJS.Signals): void {
  for (const { pid, isAlive, signals, exit } of readProcesses(folder)) {
    try {
      if (isAlive && !signals.includes(signal) && exit.entry?.phase === 'running') process.kill(pid, signal);
    } catch {
      // It has just ended.
    }
  }
}

async function runChecked(
  [program, ...args]: [string, ...string[]],
  project: Project,
  everyMs: number | undefined,
): Promise<{ end: ProgramEnd; judged?: JudgedCommand }> {
  const settings = { core: await prepareRun(new Set([project])), project, everyMs };
  const temporary = createTemporary();
  try {
    const folder = createRunFolder(temporary, settings);
    let received: NodeJS.Signals | undefined;
    let signals = 0;
    for (const signal of INTERRUPTS) {
      process.on(signal, () => {
        [received, signals] = [signal, signals + 1];
        judge.interrupt();
      });
    }
    const env = checkedEnvironment(folder, withLocalCommands(project));
    const ending = runProgram(NAME, program, args, SHELL.test(program) ? withNodeStandIn(folder, env) : env);
    // It loads while the command starts.
    const { CommandJudge } = conclusion();
    const judge = new CommandJudge(folder, settings);
    const end = await ending;
    if (!end.ran) return { end };
    await waitForProcesses([folder]);
    if (received) {
      signalSurvivors(folder, received);
      // A service may take its time to shut down, until the user asks again.
      const asked = signals;
      await waitForProcesses([folder], () => signals === asked);
    }
    const before = received;
    const judged = await judge.judge();
    // A run that was interrupted as it judged has not passed. And the command's crash is not ours.
    const signal = end.signal === received || (received && !before) ? received : undefined;
    return { end: { ...end, signal: signal ?? null }, judged };
  } finally {
    removeFolder(temporary);
  }
}

export async function run(args: string[]): Promise<number> {
  if (args[0] === '--help' || args[0] === '-h') {
    console.log(USAGE);
    return 0;
  }
  const { flags, command } = parseArguments(args);
  const [program, ...rest] = command;
  if (!program) throw new UsageError(`Name the command to run.\n\n${USAGE}`);
  const { project, everyMs } = readProject(flags);

  const { end, judged } = canCheck([{ path: program, project }])
    ? await runChecked([program, ...rest], project, everyMs)
    : { end: await runProgram(NAME, program, rest, withLocalCommands(project)), judged: undefined };
  const { conclude } = conclusion();
  const fails = end.ran && (await conclude(project, judged ?? { finished: [], crashed: [], uncheckedFiles: [] }));
  return statusAfter(end) || Number(fails);
}
