import type { Config } from '@jest/types';
import { readFileSync } from 'node:fs';
import { GUARD, REPORTER, RUNNER } from '../hosts/jest/paths';
import { readOptions } from '../options/read-options';
import { checkUserFiles } from '../session/user-files';
import { detectorsOff, type Examined } from './check-options';
import type { Diagnosis } from './diagnosis';
import { runNode } from './run-node';

/** The project's own Jest, and the config as that Jest resolves it. */
interface ResolvedJest {
  command: string;
  globalConfig: Config.GlobalConfig;
  configs: Config.ProjectConfig[];
}

const SUPPORTED = /^(29\.7|30)\./;
const INSTALL = 'Run "npm install --save-dev jest@30".';

function findInstalled(): { command: string; version: string } | undefined {
  const resolve = (name: string): string => require.resolve(name, { paths: [process.cwd()] });
  try {
    const { version } = JSON.parse(readFileSync(resolve('jest/package.json'), 'utf8')) as { version: string };
    return { command: resolve('jest/bin/jest'), version };
  } catch {
    return undefined;
  }
}

/** A config file may print lines of its own, before Jest's or after. */
function parseConfig(stdout: string): Omit<ResolvedJest, 'command'> | undefined {
  const [json] = /^\{\n {2}"configs": \[[^]*?^\}/m.exec(stdout) ?? [];
  return json === undefined ? undefined : (JSON.parse(json) as ResolvedJest);
}

function resolveJest(jestArgs: string[]): { diagnosis: Diagnosis; jest?: ResolvedJest } {
  const installed = findInstalled();
  if (!installed) {
    const fix = `${INSTALL} If it is installed, run the doctor in the project's folder.`;
    return { diagnosis: { level: 'problem', text: `Jest cannot be found from ${process.cwd()}.`, fix } };
  }
  const { command, version } = installed;
  if (!SUPPORTED.test(version)) {
    return {
      diagnosis: { level: 'problem', text: `This is Jest ${version}, and 29.7 or 30 is needed.`, fix: INSTALL },
    };
  }
  const run = runNode([command, '--showConfig', ...jestArgs]);
  const config = run.succeeded ? parseConfig(run.stdout) : undefined;
  if (config) return { diagnosis: { level: 'ok', text: `Jest ${version}` }, jest: { ...config, command } };
  const fix = 'Correct the config until "npx jest --showConfig" prints it.';
  return {
    diagnosis: { level: 'problem', text: `Jest ${version} cannot read its config.`, details: run.complaint, fix },
  };
}

const ADD_PRESET =
  'Add preset: "jest-mpatrol" to its Jest config. Where it has a preset already, or is an inline project, ' +
  'export withMpatrol(config), from "jest-mpatrol/config".';

const problem = (text: string, fix: string, details?: string[]): Examined => ({
  diagnoses: [{ level: 'problem', text, details, fix }],
});

function examineProject(project: Config.ProjectConfig): Examined {
  const name = `The project ${project.displayName ? `"${project.displayName.name}"` : `in ${project.rootDir}`}`;
  if (project.runner !== RUNNER) {
    if (project.setupFilesAfterEnv.includes(GUARD)) {
      return problem(
        `${name} replaces the preset's runner with ${project.runner}.`,
        'Remove "runner" from its config.',
      );
    }
    return { diagnoses: [{ level: 'note', text: `${name} does not use jest-mpatrol.`, fix: ADD_PRESET }] };
  }
  if (project.testRunner.includes('jest-jasmine2')) {
    return problem(`${name} runs on jest-jasmine2, and jest-circus is needed.`, 'Remove "testRunner" from its config.');
  }
  try {
    const options = readOptions(project);
    checkUserFiles(options);
    return {
      diagnoses: [{ level: 'ok', text: `${name} is checked.` }, ...detectorsOff(name, 'globals.mpatrol', options)],
      options,
    };
  } catch (error) {
    const fix = 'Correct globals.mpatrol in its Jest config, or the file that is named.';
    return problem(`${name} has settings that stop the run.`, fix, (error as Error).message.split('\n'));
  }
}

function checkReporter({ reporters }: Config.GlobalConfig): Diagnosis[] {
  if (reporters?.some(([name]) => name === REPORTER)) return [];
  const text = 'The reporter is not in use: tests still fail, but there is no summary and no report file.';
  return [{ level: 'note', text, fix: 'Add "jest-mpatrol/reporter" to "reporters" in the root config.' }];
}

/** `options` are those of the first project that is checked. */
function checkConfig({ configs, globalConfig }: ResolvedJest): Examined {
  const projects = configs.map(examineProject);
  const diagnoses = projects.flatMap((project) => project.diagnoses);
  const options = projects.find((project) => project.options)?.options;
  if (options) return { diagnoses: [...diagnoses, ...checkReporter(globalConfig)], options };
  // A project may be left out on purpose, but not every one.
  return { diagnoses: diagnoses.map((one) => (one.level === 'note' ? { ...one, level: 'problem' } : one)) };
}

const UNUSED: Diagnosis = {
  level: 'note',
  text: 'The project has Jest too, but the test script runs something else, and no use of the preset was found.',
  fix: 'If tests under Jest load an addon, add preset: "jest-mpatrol" to its config.',
};

/** A Jest that stands aside, and has no project with the preset, is no problem. */
export function checkJest(jestArgs: string[], isAside: boolean): Examined & { jest?: ResolvedJest } {
  const { diagnosis, jest } = resolveJest(jestArgs);
  const hasPreset = jest?.configs.some((one) => one.runner === RUNNER || one.setupFilesAfterEnv.includes(GUARD));
  if (isAside && !hasPreset) return { diagnoses: [UNUSED] };
  const config = jest && checkConfig(jest);
  return { diagnoses: [diagnosis, ...(config?.diagnoses ?? [])], options: config?.options, jest };
}
