import { createRequire } from 'node:module';
import type { Ledger } from '../ledger/create-ledger';
import type { MatcherContext, MatcherName, MatcherResult } from './checks';
import { API_KEY, type Sandbox } from './sandbox';
import type { Api, Mpatrol } from './types';

// Most test files use none of the API, so each part of it is loaded when it is first called.
const load = createRequire(__filename);
const inactive = (): typeof import('./inactive') => load('./inactive');

const MATCHER_NAMES: MatcherName[] = ['toLeak', 'toCorruptHeap', 'toAllocateAtMost', 'toSurviveAllocationFailure'];

/** Where `expect` keeps its matchers. Unlike the global `expect`, it is there under `injectGlobals: false` too. */
const JEST_MATCHERS = Symbol.for('$$jest-matchers-object');

type Matcher = (this: MatcherContext, ...args: unknown[]) => Promise<MatcherResult>;

export interface ApiHooks {
  /** Covers the test, `describe` or file that is running or being declared. */
  allowLeaks(reason: string): void;
  /** Called before each check. */
  prepare?(): void;
}

function checks(hooks: ApiHooks): typeof import('./checks') {
  hooks.prepare?.();
  return load('./checks');
}

function createApi(sandbox: Sandbox, ledger: Ledger | undefined, hooks: ApiHooks): Api {
  let heap: Mpatrol | undefined;
  return {
    // With a declared parameter, afterEach(expectNoLeaks) would be handed a `done` callback.
    expectNoLeaks: function expectNoLeaks(...[first, second]: unknown[]) {
      if (!ledger) return inactive().expectNothing(first as never, second as never);
      const error = new sandbox.Error();
      Error.captureStackTrace(error, expectNoLeaks);
      return checks(hooks).expectNoLeaks(ledger.books, error, first, second);
    },
    allowLeaks(reason) {
      (load('./arguments') as typeof import('./arguments')).readReason(reason);
      hooks.allowLeaks(reason);
    },
    get mpatrol() {
      if (!ledger) return inactive().emptyHeap;
      return (heap ??= (load('./heap-view') as typeof import('./heap-view')).viewHeap(ledger.books, sandbox));
    },
  };
}

/** Gives a test file its globals, its matchers and `require('jest-mpatrol')`. Without a ledger, they are inactive. */
export function installApi(global: object, ledger: Ledger | undefined, hooks: ApiHooks): void {
  const api = createApi(global as Sandbox, ledger, hooks);
  Object.defineProperty(global, API_KEY, { value: api, configurable: true });
  Object.assign(global, { expectNoLeaks: api.expectNoLeaks, allowLeaks: api.allowLeaks });

  const { matchers } = Reflect.get(global, JEST_MATCHERS) as { matchers: Record<string, Matcher> };
  for (const name of MATCHER_NAMES) {
    matchers[name] = function (...args) {
      return checks(hooks).match(ledger?.books, name, this, args);
    };
  }
}
