import { existsSync } from 'node:fs';
import { buildCachedCore, findCachedCore } from '../install/cached-core';
import { builtCore, shippedCore, SOURCES } from '../install/layout';
import { describeUnsupported, glibcIsTooOld, unsupportedPlatform } from '../install/platform';
import { preloadablePath } from '../install/preloadable-path';

function existingCore(): string | undefined {
  const [inCheckout, shipped] = [builtCore(SOURCES), shippedCore(process.arch)];
  if (existsSync(inCheckout)) return inCheckout;
  // The cache outranks the shipped core, so that `jest-mpatrol build --force` can replace one that does not load.
  return findCachedCore() ?? (existsSync(shipped) && !glibcIsTooOld() ? shipped : undefined);
}

/** Like `locateCore`, but it builds nothing. */
export function findCore(): string | undefined {
  const core = existingCore();
  return core && preloadablePath(core);
}

/** The path of `libmpatrol.so`, fit for `LD_PRELOAD`. Where no core fits this machine, one is built first. */
export async function locateCore({ rebuild = false } = {}): Promise<string> {
  const platform = unsupportedPlatform();
  if (platform !== undefined) throw new Error(`${describeUnsupported(platform)}.`);
  return (rebuild ? undefined : findCore()) ?? preloadablePath(await buildCachedCore({ again: rebuild }));
}
