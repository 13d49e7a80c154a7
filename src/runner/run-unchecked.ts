import type { Test } from '@jest/test-result';
import { createRequire } from 'node:module';
import { wrapTestRunner } from '../worker/test-runner';
import type { RunRequest } from './run-request';

/** Hands the run to Jest's own runner. The tests still get the API, whose checks then pass. */
export async function runUnchecked(request: RunRequest): Promise<void> {
  const { tests, globalConfig, context, watcher, options, events, jestCore } = request;
  const { default: StockRunner } = createRequire(jestCore)('jest-runner') as typeof import('jest-runner');
  const runner = new StockRunner(globalConfig, context);

  // Reporters know a test by its identity, so they must get the originals back.
  const originals = new Map<Test, Test>(
    tests.map((test) => [{ ...test, context: { ...test.context, config: wrapTestRunner(test.context.config) } }, test]),
  );
  const original = (test: Test): Test => originals.get(test) ?? test;
  runner.on('test-file-start', ([test]) => events.emit('test-file-start', [original(test)]));
  runner.on('test-file-success', ([test, result]) => events.emit('test-file-success', [original(test), result]));
  runner.on('test-file-failure', ([test, error]) => events.emit('test-file-failure', [original(test), error]));
  runner.on('test-case-start', (data) => events.emit('test-case-start', data));
  runner.on('test-case-result', (data) => events.emit('test-case-result', data));
  await runner.runTests([...originals.keys()], watcher, options);
}
