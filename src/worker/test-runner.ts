// Jest loads this as the `testRunner` of each file. It runs the project's own inside the file's session.
import type { JestEnvironment } from '@jest/environment';
import type { TestResult } from '@jest/test-result';
import type { Circus, Config } from '@jest/types';
import path from 'node:path';
import { isPromise } from 'node:util/types';
import { installApi } from '../matchers/install-api';

export const GUARD = path.resolve(__dirname, '../../preset/guard.js');

export interface JestRuntime {
  getSourceMaps(): Map<string, string>;
}

/** What stands between jest-circus and one test file. */
export interface Session {
  handle(event: Circus.Event, state: Circus.State): Promise<void> | void;
  around(environment: JestEnvironment, runtime: JestRuntime, run: () => Promise<TestResult>): Promise<TestResult>;
}

type WrappedConfig = Config.ProjectConfig & { wrappedTestRunner: string };
type TestRunner = (...args: unknown[]) => Promise<TestResult>;

/** The config that makes Jest call this file. The guard goes, since it is there for runs that never get here. */
export function wrapTestRunner(config: Config.ProjectConfig): WrappedConfig {
  return {
    ...config,
    testRunner: __filename,
    wrappedTestRunner: config.testRunner,
    setupFilesAfterEnv: config.setupFilesAfterEnv.filter((file) => file !== GUARD),
  };
}

/** Where there is no core, tests still get the API. */
const inactiveSession = (environment: JestEnvironment): Session => ({
  handle(event) {
    if (event.name === 'setup') installApi(environment.global, undefined, { allowLeaks: () => undefined });
  },
  around: (_environment, _runtime, run) => run(),
});

let active: Session | undefined;

export function setSession(session: Session | undefined): void {
  active = session;
}

export default function testRunner(
  globalConfig: Config.GlobalConfig,
  config: WrappedConfig,
  environment: JestEnvironment,
  runtime: JestRuntime,
  testPath: string,
  sendMessageToJest: unknown,
): Promise<TestResult> {
  const session = active ?? inactiveSession(environment);
  const theirs = environment.handleTestEvent?.bind(environment) as Session['handle'] | undefined;
  environment.handleTestEvent = ((event: Circus.Event, state: Circus.State) => {
    const handled = theirs?.(event, state);
    return isPromise(handled) ? handled.then(() => session.handle(event, state)) : session.handle(event, state);
  }) as JestEnvironment['handleTestEvent'];

  const loaded = module.require(config.wrappedTestRunner) as TestRunner & { default?: TestRunner };
  // A checked test's result is not final until its file ends, so the main process announces the results itself.
  const send = active ? undefined : sendMessageToJest;
  return session.around(environment, runtime, () =>
    (loaded.default ?? loaded)(globalConfig, config, environment, runtime, testPath, send),
  );
}
