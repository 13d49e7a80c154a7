import path from 'node:path';
import type { Test, TestEvents } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { TestRunnerContext, TestRunnerOptions, TestWatcher } from 'jest-runner';
import { createRequire } from 'node:module';
import { readOptions } from '../../options/read-options';
import type { Project } from '../../options/types';
import { canCheck } from '../../supervisor/availability';
import { RunError, runLog, takeRunLog } from '../../supervisor/run-log';
import { findJest, REPORTER } from './paths';
import type { JestFile, JestRun } from './run-checked';

type Listener<Name extends keyof TestEvents> = (data: TestEvents[Name]) => void | Promise<void>;

const REMEDY = 'add "jest-mpatrol/reporter" to "reporters" in the root config';

function readProject(config: Config.ProjectConfig): Project {
  const { id, displayName, rootDir } = config;
  try {
    return { id, name: displayName?.name, rootDir, options: readOptions(config) };
  } catch (error) {
    throw new RunError((displayName ? `In the project "${displayName.name}": ` : '') + (error as Error).message);
  }
}

function readFiles(tests: Test[]): JestFile[] {
  const configs = new Set(tests.map(({ context }) => context.config));
  const projects = new Map([...configs].map((config) => [config, readProject(config)]));
  return tests.map((test) => ({ path: test.path, project: projects.get(test.context.config) as Project, test }));
}

/** Hands the run to Jest's own runner. The tests still get the API, whose checks then pass. */
async function runUnchecked({ files, globalConfig, context, watcher, serial, emit, jestCore }: JestRun): Promise<void> {
  const { wrapTestRunner } = module.require('./test-runner') as typeof import('./test-runner');
  const { default: StockRunner } = createRequire(jestCore)('jest-runner') as typeof import('jest-runner');
  const runner = new StockRunner(globalConfig, context);

  // Reporters know a test by its identity, so they must get the originals back.
  const wrap = (test: Test): Test => ({
    ...test,
    context: { ...test.context, config: wrapTestRunner(test.context.config) },
  });
  const originals = new Map(files.map(({ test }) => [wrap(test), test]));
  const original = (test: Test): Test => originals.get(test) ?? test;
  runner.on('test-file-start', ([test]) => emit('test-file-start', [original(test)]));
  runner.on('test-file-success', ([test, result]) => emit('test-file-success', [original(test), result]));
  runner.on('test-file-failure', ([test, error]) => emit('test-file-failure', [original(test), error]));
  runner.on('test-case-start', (data) => emit('test-case-start', data));
  runner.on('test-case-result', (data) => emit('test-case-result', data));
  await runner.runTests([...originals.keys()], watcher, { serial });
}

/**
 * A user's `reporters` replace those of the preset, and a preset inside a project has no say in them at all. Nobody
 * else would then show the run's notices, or fail it for what belongs to no test.
 */
async function speakForReporter({ files, globalConfig, emit }: JestRun): Promise<void> {
  const { notices, failures } = takeRunLog();
  const projects = [...new Set(files.map(({ project }) => project))];
  if (projects.length < globalConfig.projects.length) {
    const names = projects.map(({ name, rootDir }) => `"${name ?? path.basename(rootDir)}"`);
    notices.push(`No project but ${names.join(', ')} was checked. To have those that ran unchecked named, ${REMEDY}.`);
  }
  if (projects.some(({ options }) => options.reports.length > 0)) {
    notices.push(`No report was written. To have them, ${REMEDY}.`);
  }
  for (const notice of notices) process.stderr.write(`jest-mpatrol: ${notice}\n`);
  for (const message of failures) {
    const named = files.find((file) => message.includes(path.relative(file.project.rootDir, file.path)));
    const { test } = named ?? (files[0] as JestFile);
    await emit('test-file-start', [test]);
    await emit('test-file-failure', [test, { message, stack: '' }]);
  }
}

/** The `runner` of the preset. */
export default class MpatrolRunner {
  readonly supportsEventEmitters = true;
  readonly #listeners = new Set<{ name: string; listener: Listener<never> }>();

  constructor(
    private readonly globalConfig: Config.GlobalConfig,
    private readonly context: TestRunnerContext,
  ) {}

  on<Name extends keyof TestEvents>(name: Name, listener: Listener<Name>): () => void {
    const subscription = { name, listener };
    this.#listeners.add(subscription);
    return () => void this.#listeners.delete(subscription);
  }

  async runTests(tests: Test[], watcher: TestWatcher, { serial }: TestRunnerOptions): Promise<void> {
    const { globalConfig, context } = this;
    const jestCore = findJest(globalConfig.rootDir);
    const run = { files: readFiles(tests), globalConfig, context, watcher, serial, jestCore, emit: this.#emit };
    const hasReporter = globalConfig.reporters?.some(([name]) => name === REPORTER);

    if (canCheck(run.files)) {
      const records = await (module.require('./run-checked') as typeof import('./run-checked')).runChecked(run);
      if (!hasReporter) for (const notice of records.flatMap(({ notices }) => notices)) runLog.notices.add(notice);
    } else {
      await runUnchecked(run);
    }
    if (!hasReporter) await speakForReporter(run);
  }

  readonly #emit: JestRun['emit'] = async (event, data) => {
    for (const { name, listener } of this.#listeners) if (name === event) await listener(data as never);
  };
}
