import type { Checks } from '../session/checks';
import type { MatcherCall, MatcherName } from './match';
import { API_KEY, type Api, type MatcherResult, type Mpatrol, type Sandbox } from './types';

// Most test files use none of the API, so each part of it is loaded when it is first called.
const inactive = (): typeof import('./inactive') => module.require('./inactive');

export const MATCHER_NAMES: MatcherName[] = [
  'toLeak',
  'toCorruptHeap',
  'toAllocateAtMost',
  'toSurviveAllocationFailure',
];

function createApi(sandbox: Sandbox, checks: Checks | undefined, allowLeaks: () => void): Api {
  let heap: Mpatrol | undefined;
  return {
    // With a declared parameter, afterEach(expectNoLeaks) would be handed a `done` callback.
    expectNoLeaks: function expectNoLeaks(...[first, second]: unknown[]) {
      if (!checks) return inactive().expectNothing(first as never, second as never);
      const error = new sandbox.Error();
      Error.captureStackTrace(error, expectNoLeaks);
      checks.prepare();
      const loaded = module.require('./expect-no-leaks') as typeof import('./expect-no-leaks');
      return loaded.expectNoLeaks(checks, error, first, second);
    },
    allowLeaks(reason) {
      (module.require('./arguments') as typeof import('./arguments')).readReason(reason);
      allowLeaks();
    },
    get mpatrol() {
      if (!checks) return inactive().emptyHeap;
      return (heap ??= (module.require('./heap-view') as typeof import('./heap-view')).viewHeap(checks, sandbox));
    },
  };
}

/**
 * Gives a test file its globals and `require('jest-mpatrol')`, and returns what runs a matcher, for a host that has an
 * `expect`. Without `checks`, they are inactive.
 */
export function installApi(
  global: object,
  checks: Checks | undefined,
  allowLeaks: () => void,
): (call: MatcherCall) => Promise<MatcherResult> {
  const api = createApi(global as Sandbox, checks, allowLeaks);
  Object.defineProperty(global, API_KEY, { value: api, configurable: true });
  Object.assign(global, { expectNoLeaks: api.expectNoLeaks, allowLeaks: api.allowLeaks });
  return (call) => {
    checks?.prepare();
    return (module.require('./match') as typeof import('./match')).match(checks, call);
  };
}
