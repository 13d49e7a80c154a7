import type { Diagnosis } from '../doctor/diagnosis';
import { examine } from '../doctor/examine';
import { count, oneLine } from '../messages/words';

const USAGE = `Usage: jest-mpatrol doctor [arguments for Jest]

Checks the platform, the core, the symbolizer, the Jest config and the addons of the project in this folder, and proves
on planted bugs that faults are caught. It exits with 1 if there is a problem.

Give it the arguments that choose your config, such as --config jest.native.js.`;

const LABEL_WIDTH = 'problem  '.length;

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
