// Jest's own part of what crosses between its main process and a worker.
import type { SerializableError, TestResult } from '@jest/test-result';
import type { Config } from '@jest/types';

export interface RunSetup {
  globalConfig: Config.GlobalConfig;
  context: { changedFiles?: string[]; sourcesRelatedToTestsInChangedFiles?: string[] };
  /** Tests that run in band see the arguments of Jest itself. */
  argv: string[] | undefined;
}

export interface ProjectSetup {
  config: Config.ProjectConfig;
  moduleMap: unknown;
}

/** A file that fails as a whole has an error, and no results. */
export type JestResult = { results: TestResult } | { error: SerializableError };

export interface OpenHandle {
  type: string;
  stack: string;
}
