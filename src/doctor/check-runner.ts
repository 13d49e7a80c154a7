// Says what `jest-mpatrol run` will make of a project's tests, and gives the command for it.
import type { Diagnosis } from './diagnosis';
import { findPackage } from '../install/manifest';
import { joinWords } from '../messages/words';
import type { Start } from './read-script';
import type { Manager, Suite } from './recognise';
import { TAPE, VITEST, type Runner } from './runners';

const LAUNCHERS: Record<Manager, string[]> = { npm: ['npx'], pnpm: ['pnpm', 'exec'], yarn: ['yarn'] };

const commandFor = ({ manager }: Suite, words: string[]): string =>
  joinWords([...LAUNCHERS[manager], 'jest-mpatrol', 'run', '--', ...words]);

const verdictsOf = ({ verdicts }: Runner): string =>
  verdicts === 'test' ? 'each test gets a verdict' : 'each process gets a verdict, and no single test does';

function checkInstalled({ rootDir, manager }: Suite, runner: Runner): Diagnosis[] {
  if (runner.package === undefined || findPackage(runner.package, rootDir)) return [];
  const fix = `Run "${manager} install", with ${runner.package} among the devDependencies.`;
  return [{ level: 'note', text: `${runner.name} is not installed in the project.`, fix }];
}

function watches({ runner, args }: Start): boolean {
  return runner === VITEST && !args.some((arg) => /^(?:run|--run|--no-watch|--watch=false)$/.test(arg));
}

function checkStarted(suite: Suite, runner: Runner): Diagnosis[] {
  const starts = suite.starts.filter((start) => start.runner === runner);
  const runs = `The script "${suite.script}" runs ${runner.name}`;
  if (runner.verdicts === 'nothing') {
    // Some tests may be left out on purpose, but not all.
    const level = suite.runners.every(({ verdicts }) => verdicts === 'nothing') ? 'problem' : 'note';
    return [{ level, text: `${runs}, whose tests cannot be checked.`, fix: "Run the addon's tests on Node." }];
  }
  const watching: Diagnosis = {
    level: 'note',
    text: 'In a terminal Vitest keeps watching, and the verdicts come only when it ends.',
    fix: 'Write "vitest run" in the script.',
  };
  return [
    { level: 'ok', text: `${runs}: ${verdictsOf(runner)}.` },
    ...checkInstalled(suite, runner),
    ...(starts.some(watches) ? [watching] : []),
  ];
}

function describeUnknown({ script, runners }: Suite): Diagnosis {
  return {
    level: 'note',
    text: `The script "${script}" does not show which runner it starts.`,
    details: [
      ...runners.map((runner) => `If it is ${runner.name}, which the project has, ${verdictsOf(runner)}.`),
      'Under a runner other than Mocha, node:test, Vitest and tape, each process gets a verdict. Jest needs the preset.',
    ],
    fix: 'Run the command below. Its summary says what was checked.',
  };
}

function checkWithoutScript(suite: Suite): Diagnosis[] {
  const where = suite.rootDir === process.cwd() ? '' : ` in ${suite.rootDir}`;
  const offers = suite.runners.flatMap((runner): Diagnosis[] => {
    if (!runner.command) return [];
    const files = runner === TAPE ? ', naming your test files' : '';
    return [
      { level: 'ok', text: `The project has ${runner.name} and no test script: ${verdictsOf(runner)}.` },
      ...checkInstalled(suite, runner),
      { level: 'ok', text: `To check the tests, run${where}${files}:`, details: [commandFor(suite, runner.command)] },
    ];
  });
  if (offers.length > 0) return offers;
  return [
    {
      level: 'note',
      text: `No test script and no runner was found in ${suite.rootDir}.`,
      details: [
        `Under node:test each test gets a verdict: ${commandFor(suite, ['node', '--test'])}`,
        `A script gets one for its process: ${commandFor(suite, ['node', 'script.js'])}`,
      ],
      fix: 'Add a "test" script to package.json, or run the doctor in the project\'s folder.',
    },
  ];
}

export function checkRunner(suite: Suite): Diagnosis[] {
  const { script, manager, starts, runners } = suite;
  if (script === undefined) return checkWithoutScript(suite);
  const found = starts.length > 0 ? runners.flatMap((runner) => checkStarted(suite, runner)) : [describeUnknown(suite)];
  if (found.some(({ level }) => level === 'problem')) return found;
  // The script stays whole, so its shell syntax, its variables and its pre and post scripts mean what they did.
  const command = commandFor(suite, script === 'test' ? [manager, 'test'] : [manager, 'run', script]);
  return [...found, { level: 'ok', text: 'To check the tests, run:', details: [command] }];
}
