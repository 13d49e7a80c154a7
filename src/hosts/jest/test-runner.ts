// Jest loads this as the `testRunner` of each file. It runs the project's own with the file's listener.
import type { JestEnvironment } from '@jest/environment';
import type { TestResult } from '@jest/test-result';
import type { Circus, Config } from '@jest/types';
import { isPromise } from 'node:util/types';
import { installApi, MATCHER_NAMES, runMatcher } from '../../matchers/install-api';
import type { Checks } from '../../session/checks';
import { GUARD } from './paths';

/** Where `expect` keeps its matchers. Unlike the global `expect`, it is there under `injectGlobals: false` too. */
const JEST_MATCHERS = Symbol.for('$$jest-matchers-object');

/** The part of Jest's matcher context that we use. */
interface MatcherContext {
  isNot?: boolean;
  promise?: string;
  utils: { matcherHint(name: string, received: string, expected: string, options: object): string };
}

/** What stands between jest-circus and one test file. */
export interface CircusListener {
  handle(event: Circus.Event, state: Circus.State): Promise<void> | void;
  around(
    sandbox: typeof globalThis,
    sourceMaps: Map<string, string>,
    run: () => Promise<TestResult>,
  ): Promise<TestResult>;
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

/** Gives a test file the JavaScript API, with its matchers on `expect`. */
export function installJestApi(global: object, checks: Checks | undefined, allowLeaks: () => void): void {
  const api = installApi(global, checks && (() => checks), allowLeaks);
  Object.assign(global, { expectNoLeaks: api.expectNoLeaks, allowLeaks: api.allowLeaks });
  const { matchers } = Reflect.get(global, JEST_MATCHERS) as { matchers: Record<string, unknown> };
  for (const name of MATCHER_NAMES) {
    matchers[name] = function (this: MatcherContext, received: unknown, ...args: unknown[]) {
      const { isNot = false, promise, utils } = this;
      const hint = (): string => utils.matcherHint(name, 'fn', args.length > 0 ? 'expected' : '', { isNot, promise });
      return runMatcher(checks, { name, received, args, isNot, hint });
    };
  }
}

/** What jest-snapshot keeps of the running file. */
export function snapshotStateOf(global: object): unknown {
  return (Reflect.get(global, JEST_MATCHERS) as { state: { snapshotState?: unknown } }).state.snapshotState;
}

/** Where there is no core, tests still get the API. */
const inactiveListener = (environment: JestEnvironment): CircusListener => ({
  handle(event) {
    if (event.name === 'setup') installJestApi(environment.global, undefined, () => undefined);
  },
  around: (_sandbox, _sourceMaps, run) => run(),
});

let active: CircusListener | undefined;

export function setListener(listener: CircusListener | undefined): void {
  active = listener;
}

export default function testRunner(
  globalConfig: Config.GlobalConfig,
  config: WrappedConfig,
  environment: JestEnvironment,
  runtime: { getSourceMaps(): Map<string, string> },
  testPath: string,
  sendMessageToJest: unknown,
): Promise<TestResult> {
  const listener = active ?? inactiveListener(environment);
  const theirs = environment.handleTestEvent?.bind(environment) as CircusListener['handle'] | undefined;
  environment.handleTestEvent = ((event: Circus.Event, state: Circus.State) => {
    const handled = theirs?.(event, state);
    return isPromise(handled) ? handled.then(() => listener.handle(event, state)) : listener.handle(event, state);
  }) as JestEnvironment['handleTestEvent'];

  const loaded = module.require(config.wrappedTestRunner) as TestRunner & { default?: TestRunner };
  // A checked test's result is not final until its file ends, so the main process announces the results itself.
  const send = active ? undefined : sendMessageToJest;
  return listener.around(environment.global, runtime.getSourceMaps(), () =>
    (loaded.default ?? loaded)(globalConfig, config, environment, runtime, testPath, send),
  );
}
