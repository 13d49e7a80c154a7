// Node runs this first in each thread of a worker. The main thread prepares itself.
import { isMainThread } from 'node:worker_threads';

if (!isMainThread) {
  const { openThreadCore } = module.require('../../core/this-thread') as typeof import('../../core/this-thread');
  const { prepareThread } = module.require('./prepare-thread') as typeof import('./prepare-thread');
  prepareThread(openThreadCore());
}
