import path from 'node:path';
import type { Test, TestEvents } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { TestRunnerContext, TestRunnerOptions, TestWatcher } from 'jest-runner';
import { readOptions } from '../options/read-options';
import type { Options } from '../options/types';
import { whyUnchecked, type Unchecked } from './availability';
import { Events, type Listener } from './events';
import { findJest } from './find-jest';
import { RunError } from './run-error';
import { addRunNotice } from './run-notices';
import type { RunRequest } from './run-request';
import type { Task } from './task';
import { speakForReporter } from './without-reporter';

const REPORTER = path.resolve(__dirname, '../reporter.js');

function readTasks(tests: Test[]): Task[] {
  const byProject = new Map<Config.ProjectConfig, Options>();
  return tests.map((test) => {
    const { config } = test.context;
    try {
      const options = byProject.get(config) ?? readOptions(config);
      byProject.set(config, options);
      return { test, options, lateUses: [] };
    } catch (error) {
      const project = config.displayName ? `In the project "${config.displayName.name}": ` : '';
      throw new RunError(project + (error as Error).message);
    }
  });
}

function runWithoutCore(request: RunRequest, tasks: Task[], { wanted, reason }: Unchecked): Promise<void> {
  if (!wanted && tasks.some(({ options }) => options.unsupported === 'fail')) {
    throw new RunError(`${reason}. To run the tests unchecked here, set the option unsupported: 'warn'.`);
  }
  addRunNotice(`The tests ran unchecked, because ${reason}.`);
  return (module.require('./run-unchecked') as typeof import('./run-unchecked')).runUnchecked(request);
}

/** The `runner` of the preset. */
export default class MpatrolRunner {
  readonly supportsEventEmitters = true;
  readonly #events = new Events();

  constructor(
    private readonly globalConfig: Config.GlobalConfig,
    private readonly context: TestRunnerContext,
  ) {}

  on<Name extends keyof TestEvents>(name: Name, listener: Listener<Name>): () => void {
    return this.#events.on(name, listener);
  }

  async runTests(tests: Test[], watcher: TestWatcher, options: TestRunnerOptions): Promise<void> {
    const { globalConfig, context } = this;
    const jestCore = findJest(globalConfig.rootDir);
    const request = { tests, globalConfig, context, watcher, options, events: this.#events, jestCore };
    const hasReporter = globalConfig.reporters?.some(([name]) => name === REPORTER);
    const tasks = readTasks(tests);
    const unchecked = whyUnchecked();

    if (unchecked) await runWithoutCore(request, tasks, unchecked);
    else {
      const results = await (module.require('./run-checked') as typeof import('./run-checked')).runChecked(
        request,
        tasks,
      );
      if (!hasReporter) results.flatMap(({ mpatrol }) => mpatrol?.notices ?? []).forEach(addRunNotice);
    }
    if (!hasReporter) await speakForReporter(request, tasks);
  }
}
