// The proof for `jest-mpatrol run`.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { plantedAddon } from '../install/layout';
import { formatFailures } from '../messages/format-finding';
import type { Report } from '../reports/report';
import type { Diagnosis } from './diagnosis';
import { findPackage, readManifest, readText } from '../install/manifest';
import { CASES, inTemporaryFolder, judge, REBUILD, trialEnvironment, trialOptions, type Trial } from './planted-bugs';
import type { Suite } from './recognise';
import { runNode } from './run-node';
import { MOCHA, NODE_TEST, TAPE, VITEST, type Runner } from './runners';

const CLI = path.resolve(__dirname, '../cli/jest-mpatrol.js');
const TEST_FILE = 'planted.test.cjs';

interface Proof {
  /** Missing where each case is a process. */
  runner?: string;
  files: Record<string, string>;
  command: string[];
}

const requireOf = (file: string): string => `require(${JSON.stringify(file)})`;

function proofByProcess(addon: string): Proof {
  const files = Object.fromEntries(CASES.map((name) => [`${name}.cjs`, `${requireOf(addon)}.${name}();`]));
  const line = CASES.map((name) => `"$0" ${name}.cjs`).join('; ');
  return { files, command: ['/bin/sh', '-c', line, process.execPath] };
}

/** Nothing where the runner gives no test a verdict, or is not installed. */
function proofByTest(runner: Runner, rootDir: string, addon: string): Proof | undefined {
  const proof = (name: string, test: string, args: string[], files = {}): Proof => {
    const tests = CASES.map((each) => `${test}('${each}', async () => ${requireOf(addon)}.${each}());`);
    return { runner: name, files: { [TEST_FILE]: tests.join('\n'), ...files }, command: [process.execPath, ...args] };
  };
  if (runner === NODE_TEST) return proof(runner.name, requireOf('node:test'), ['--test', TEST_FILE]);

  const { folder } = (runner.package && findPackage(runner.package, rootDir)) || {};
  if (folder === undefined) return undefined;
  const { version, bin = {} } = readManifest(folder);
  const name = `${runner.name} ${version}`;
  const program = path.join(folder, typeof bin === 'string' ? bin : (bin[runner.package as string] ?? ''));
  if (runner === MOCHA) return proof(name, 'it', [program, '--no-config', TEST_FILE]);
  if (runner === TAPE) return proof(name, requireOf(folder), [program, TEST_FILE]);
  const config = { 'vitest.config.mjs': 'export default { test: { globals: true } };' };
  return runner === VITEST ? proof(name, 'test', [program, 'run'], config) : undefined;
}

/** The failures of each case that was seen to call the addon. */
function readFailures(folder: string): Map<string, string> {
  const text = readText(path.join(folder, 'mpatrol-report/report.json'));
  const { files } = (text ? JSON.parse(text) : { files: [] }) as Pick<Report, 'files'>;
  const failures = new Map<string, string>();
  for (const { path: file, isProcess, tests } of files) {
    for (const { place, findings } of tests.filter(({ touchedNative }) => touchedNative)) {
      const failing = findings.filter(({ verdict }) => verdict === 'fails');
      const name = isProcess ? path.parse(file).name : place.titles.join();
      failures.set(name, stripVTControlCharacters(formatFailures(failing, folder).join('\n')));
    }
  }
  return failures;
}

function tryIn(folder: string, { runner, files, command }: Proof, trial: Trial): Diagnosis[] {
  const manifest = JSON.stringify({ mpatrol: { ...trialOptions(trial), reports: ['json'] } });
  for (const [name, text] of Object.entries({ ...files, 'package.json': manifest })) {
    writeFileSync(path.join(folder, name), text);
  }
  const { complaint } = runNode([CLI, 'run', '--', ...command], trialEnvironment(), folder);
  const failures = readFailures(folder);
  const [unit, under] = runner === undefined ? ['process', ''] : ['test', ` under ${runner}`];
  if (CASES.every((name) => failures.has(name))) return judge(failures, trial, unit, under);
  const text = `"jest-mpatrol run" did not give each planted ${unit} a verdict${under}.`;
  const fix =
    runner === undefined ? REBUILD : `See that ${runner} runs here by itself. If it does, report this output as a bug.`;
  return [{ level: 'problem', text, details: complaint, fix }];
}

/**
 * Runs an addon with known bugs under each of the project's runners that gives a test its verdict, and in plain
 * processes for the others. None of the project's own tests or set-up runs.
 */
export function checkPlantedRun({ runners, rootDir }: Suite, trial: Trial): Diagnosis[] {
  const addon = plantedAddon(trial.core);
  const byTest = runners.flatMap((runner) => proofByTest(runner, rootDir, addon) ?? []);
  const hasOthers = byTest.length === 0 || runners.some(({ verdicts }) => verdicts === 'process');
  const proofs = hasOthers ? [...byTest, proofByProcess(addon)] : byTest;
  return proofs.flatMap((proof) => {
    // Under Plug'n'Play, only a file inside the project finds its packages.
    const parent = proof.runner?.startsWith(VITEST.name) && process.versions.pnp ? rootDir : undefined;
    return inTemporaryFolder((folder) => tryIn(folder, proof, trial), parent);
  });
}
