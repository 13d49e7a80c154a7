import type { Core } from '../core/core';
import type { RawWaitingGroup } from '../core/raw';
import { findUnreported, LEAST_BYTES, LEAST_OBJECT_BYTES } from '../verdicts/unreported';
import type { Visit } from './timeline';

export const mayHaveUnreported = (core: Core): boolean => core.mayBeWaiting(LEAST_BYTES);

/**
 * What the running visit has left waiting for finalizers, unknown to V8. Only a collection now tells the objects that
 * it has dropped from those that it keeps, and only a visit that has made enough memory pays for one.
 */
export async function measureUnreported(core: Core, { start }: Visit): Promise<RawWaitingGroup[]> {
  if (!mayHaveUnreported(core)) return [];
  await core.settle(start);
  return findUnreported(core.waiting(LEAST_OBJECT_BYTES));
}
