import { checkAddons } from '../doctor/check-addons';
import { checkConfig, checkJest } from '../doctor/check-jest';
import { checkPlanted } from '../doctor/check-planted';
import { checkCore, checkPlatform, checkSymbolizer } from '../doctor/check-platform';
import { hasProblem, type Diagnosis } from '../doctor/diagnosis';
import { count, oneLine } from '../messages/words';

const USAGE = `Usage: jest-mpatrol doctor [arguments for Jest]

Checks the platform, the core, the symbolizer, the Jest config and the addons of the project in this folder, and proves
on planted bugs that faults are caught. It exits with 1 if there is a problem.

Give it the arguments that choose your config, such as --config jest.native.js.`;

const LABEL_WIDTH = 'problem  '.length;

/** `undefined` for a topic that an earlier problem keeps from being checked. */
type Topic = [title: string, diagnoses: Diagnosis[] | undefined];

/** Checks the project in the working folder, and yields each topic as soon as it is known. */
async function* examine(jestArgs: string[]): AsyncGenerator<Topic> {
  const platform = checkPlatform();
  yield ['Platform', platform];

  const found = hasProblem(platform) ? undefined : await checkCore();
  yield ['Core', found && [found.diagnosis]];
  yield ['Symbolizer', [checkSymbolizer()]];

  const { diagnosis, jest } = checkJest(jestArgs);
  const config = jest && checkConfig(jest);
  yield ['Jest', [diagnosis, ...(config?.diagnoses ?? [])]];

  const rootDirs = jest?.configs.map(({ rootDir }) => rootDir) ?? [];
  yield ['Addons', jest && process.platform === 'linux' ? checkAddons([process.cwd(), ...rootDirs]) : undefined];

  const core = found?.core;
  yield ['Proof', jest && core ? checkPlanted({ jest: jest.command, core, options: config?.options }) : undefined];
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
