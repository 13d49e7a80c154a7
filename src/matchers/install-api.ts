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

/** Gives those of the session that is open. Without one, the API is inactive. */
export type ChecksOf = () => Checks | undefined;

function createApi(sandbox: Sandbox, checksOf: ChecksOf, allowLeaks: () => void): Api {
  const heaps = new WeakMap<Checks, Mpatrol>();
  const heap = (): Mpatrol => {
    const checks = checksOf();
    if (!checks) return inactive().emptyHeap;
    const { viewHeap } = module.require('./heap-view') as typeof import('./heap-view');
    if (!heaps.has(checks)) heaps.set(checks, viewHeap(checks, sandbox));
    return heaps.get(checks) as Mpatrol;
  };
  return {
    // With a declared parameter, afterEach(expectNoLeaks) would be handed a `done` callback.
    expectNoLeaks: function expectNoLeaks(...[first, second]: unknown[]) {
      const checks = checksOf();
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
    // A module may keep this while one session follows another.
    mpatrol: {
      active: true,
      snapshot: () => heap().snapshot(),
      iterate: (since) => heap().iterate(since),
      info: (target) => heap().info(target),
      check: () => heap().check(),
      stats: () => heap().stats(),
    },
  };
}

/** Makes `require('jest-mpatrol')` work for the code that has this global object. */
export function installApi(global: object, checksOf: ChecksOf | undefined, allowLeaks: () => void): Api {
  const api = createApi(global as Sandbox, checksOf ?? (() => undefined), allowLeaks);
  if (!checksOf) api.mpatrol = inactive().emptyHeap;
  Object.defineProperty(global, API_KEY, { value: api, configurable: true });
  return api;
}

/** For a host that has an `expect`. */
export function runMatcher(checks: Checks | undefined, call: MatcherCall): Promise<MatcherResult> {
  checks?.prepare();
  return (module.require('./match') as typeof import('./match')).match(checks, call);
}
