// Node runs this first in each thread of a checked process. The main thread prepares itself, and must attach to the core
// first. So a thread that starts before it has is left alone.
import { getEnvironmentData } from 'node:worker_threads';
import type { ThreadKind } from './prepare-thread';

const kind = getEnvironmentData(__filename) as ThreadKind | undefined;

if (kind !== undefined) {
  const { loadAddon, openThreadCore } = module.require(
    '../../core/this-thread',
  ) as typeof import('../../core/this-thread');
  if (kind === 'worker') {
    (module.require('./prepare-thread') as typeof import('./prepare-thread')).prepareThread(openThreadCore());
  } else {
    // What resolves and transforms modules is tooling.
    const { dlopen } = process;
    process.dlopen = (...args) => loadAddon(openThreadCore(), args[1], 'tooling', () => dlopen.apply(process, args));
  }
}
