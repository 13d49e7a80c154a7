import { checkAddons } from '../doctor/check-addons';
import { checkJest } from '../doctor/check-jest';
import { checkRunOptions } from '../doctor/check-options';
import { checkPlanted } from '../doctor/check-planted';
import { checkPlantedRun } from '../doctor/check-planted-run';
import { checkCore, checkPlatform, checkSymbolizer } from '../doctor/check-platform';
import { checkRunner } from '../doctor/check-runner';
import { hasProblem, type Diagnosis } from '../doctor/diagnosis';
import { recognise } from '../doctor/recognise';
import { count, oneLine } from '../messages/words';

const USAGE = `Usage: jest-mpatrol doctor [arguments for Jest]

Checks the platform, the core, the symbolizer, the test runner, the options and the addons of the project in this folder,
and proves on planted bugs that faults are caught. For a runner other than Jest, it prints the command to use. It exits
with 1 if there is a problem.

Under Jest, give it the arguments that choose your config, such as --config jest.native.js.`;

const LABEL_WIDTH = 'problem  '.length;

/** `undefined` for a topic that an earlier problem keeps from being checked. */
type Topic = [title: string, diagnoses: Diagnosis[] | undefined];

/** Checks the project in the working folder, and yields each topic as soon as it is known. */
async function* examine(jestArgs: string[]): AsyncGenerator<Topic> {
  const { jest: role, suite } = jestArgs.length > 0 ? { jest: 'used', suite: undefined } : recognise(process.cwd());
  const platform = checkPlatform(suite ? 'the tests' : 'Jest');
  yield ['Platform', platform];

  const found = hasProblem(platform) ? undefined : await checkCore();
  yield ['Core', found && [found.diagnosis]];
  yield ['Symbolizer', [checkSymbolizer()]];

  const examined = role === 'absent' ? undefined : checkJest(jestArgs, role === 'aside');
  if (examined) yield ['Jest', examined.diagnoses];
  const { jest, options } = examined ?? {};

  const run = suite && checkRunOptions();
  if (suite) yield ['Runner', checkRunner(suite)];
  if (run) yield ['Options', run.diagnoses];

  const rootDirs = [
    ...(jest ? [process.cwd(), ...jest.configs.map(({ rootDir }) => rootDir)] : []),
    ...(suite ? [suite.rootDir] : []),
  ];
  const runners = suite?.runners.flatMap((runner) => runner.package ?? []) ?? [];
  yield ['Addons', rootDirs.length > 0 && process.platform === 'linux' ? checkAddons(rootDirs, runners) : undefined];

  const core = found?.core;
  if (jest || role === 'used')
    yield [
      suite ? 'Proof under Jest' : 'Proof',
      jest && core ? checkPlanted(jest.command, { core, options }) : undefined,
    ];
  if (suite) yield ['Proof', core && run?.options ? checkPlantedRun(suite, { core, options: run.options }) : undefined];
}

function format(diagnosis: Diagnosis): string[] {
  const { level, text, details = [] } = diagnosis;
  const below = [...details.map((line) => `  ${line}`), ...(level === 'ok' ? [] : [`Fix: ${diagnosis.fix}`])];
  return [level.padEnd(LABEL_WIDTH) + text, ...below.map((line) => ' '.repeat(LABEL_WIDTH) + line)].map(oneLine);
}

export async function doctor(args: string[]): Promise<number> {
  if (args.includes('--help') || args.includes('-h')) {
    console.log(USAGE);
    return 0;
  }
  let problems = 0;
  for await (const [title, diagnoses] of examine(args)) {
    const lines = diagnoses?.flatMap(format) ?? ['Not checked, because of a problem above.'];
    console.log([title, ...lines.map((line) => `  ${line}`)].join('\n'));
    problems += diagnoses?.filter(({ level }) => level === 'problem').length ?? 0;
  }
  console.log(`\n${problems === 0 ? 'No problem' : count(problems, 'problem')} found.`);
  return problems === 0 ? 0 : 1;
}
