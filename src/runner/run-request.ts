import type { Test } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { TestRunnerContext, TestRunnerOptions, TestWatcher } from 'jest-runner';
import type { Events } from './events';

/** All that Jest has told the runner about one run. */
export interface RunRequest {
  tests: Test[];
  globalConfig: Config.GlobalConfig;
  context: TestRunnerContext;
  watcher: TestWatcher;
  options: TestRunnerOptions;
  events: Events;
  /** The entry of the user's `@jest/core`. */
  jestCore: string;
}
