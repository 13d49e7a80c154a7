import { createRequire } from 'node:module';
import type { Core } from '../core/core';
import type { AddonRecord } from '../records/run';
import type { Books } from './books';

const load = createRequire(__filename);

/** A binary is read once in a worker's life. */
const inspected = new Map<string, AddonRecord>();

function inspect(path: string): AddonRecord {
  const { findOwnAllocator } = load('../symbols/own-allocator') as typeof import('../symbols/own-allocator');
  const ownAllocator = findOwnAllocator(path);
  const addon = { path, ...(ownAllocator && { ownAllocator }) };
  inspected.set(path, addon);
  return addon;
}

/** The addons, and those of their libraries that hide blocks from the core. */
export function listAddons(core: Core): AddonRecord[] {
  return core
    .modules()
    .filter(({ owner }) => owner === 'addon')
    .map(({ path }) => inspected.get(path) ?? inspect(path))
    .filter(({ path, ownAllocator }) => path.endsWith('.node') || ownAllocator);
}

export function listNotices({ core, setup: { options }, notices }: Books): string[] {
  return [
    ...(options.leaks === 'off' ? ["Leak detection was off (leaks: 'off'), except in explicit checks."] : []),
    ...(options.guardPages === 'off'
      ? ["Guard pages were off (guardPages: 'off'): plain reads outside a block or of a freed one went unseen."]
      : []),
    ...core.takeNotices(),
    ...notices,
  ];
}
