// Node runs this first in each thread of a worker. The main thread prepares itself, and must attach to the core first.
// So a thread that starts before it has, as that of a `--loader` does, is left alone.
import { getEnvironmentData } from 'node:worker_threads';

if (getEnvironmentData(__filename)) {
  const { openThreadCore } = module.require('../../core/this-thread') as typeof import('../../core/this-thread');
  const { prepareThread } = module.require('./prepare-thread') as typeof import('./prepare-thread');
  prepareThread(openThreadCore());
}
