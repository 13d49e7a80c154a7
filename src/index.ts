// Under Jest, this file runs inside a test's sandbox. It only hands on what the host has put on the global object.
import type {} from 'expect';
import { emptyHeap, expectNothing } from './matchers/inactive';
import { API_KEY, type Sandbox } from './matchers/types';
import type { AllowLeaks, Api, ExpectNoLeaks, Mpatrol, MpatrolMatchers } from './matchers/types';

export type {
  AllocationLimits,
  Block,
  CheckOptions,
  HeapStats,
  LeakTotals,
  Mpatrol,
  MpatrolMatchers,
  NoLeaksOptions,
  SweepOptions,
} from './matchers/types';
export type { MisuseCode } from './records/codes';
export type { Frame, MisuseFinding } from './records/finding';

/* eslint-disable @typescript-eslint/no-namespace, @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unused-vars -- Jest's types are extended only this way. */
declare global {
  var expectNoLeaks: ExpectNoLeaks;
  var allowLeaks: AllowLeaks;
  namespace jest {
    interface Matchers<R, T = {}> extends MpatrolMatchers {}
  }
}

declare module 'expect' {
  interface Matchers<R extends void | Promise<void>, T = unknown> extends MpatrolMatchers {}
}
/* eslint-enable */

function withoutPreset(): Api {
  return {
    expectNoLeaks(...args: unknown[]) {
      console.warn(
        "expectNoLeaks() checks nothing here, because it needs preset: 'jest-mpatrol', or the main thread under `jest-mpatrol run`.",
      );
      return expectNothing(...(args as []));
    },
    allowLeaks: () => undefined,
    mpatrol: emptyHeap,
  };
}

const api = (globalThis as Sandbox)[API_KEY] ?? withoutPreset();

export const expectNoLeaks: ExpectNoLeaks = api.expectNoLeaks;
export const allowLeaks: AllowLeaks = api.allowLeaks;
export const mpatrol: Mpatrol = api.mpatrol;
