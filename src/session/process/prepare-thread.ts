// What each JavaScript thread of a worker needs, the main one and those that tests start.
import Module from 'node:module';
import path from 'node:path';
import workerThreads from 'node:worker_threads';
import { reviewLoans, type RunCollection } from '../../core/review-loans';
import type { ThreadCore } from '../../core/this-thread';
import { watchNodeFfi } from './node-ffi';

const PRELOAD_FILE = path.join(__dirname, 'thread-preload.js');

/** A worker starts with this flag, and Node passes it on to its threads. */
export const THREAD_PRELOAD = `--require=${PRELOAD_FILE}`;

export function whileLoading<T>(thread: ThreadCore, load: () => T): T {
  thread.beginLoading();
  try {
    return load();
  } finally {
    thread.endLoading();
  }
}

/** Node's own loader is how a thread, a test environment or an escape from the sandbox loads its modules. */
function watchNodeLoader(thread: ThreadCore): void {
  const { dlopen } = process;
  process.dlopen = function (...args) {
    if (!workerThreads.isMainThread && typeof args[1] === 'string') thread.claimModule(args[1]);
    whileLoading(thread, () => dlopen.apply(this, args));
  };
  const { require: load } = Module.prototype;
  Module.prototype.require = function (this: NodeJS.Module, ...args) {
    return whileLoading(thread, () => load.apply(this, args) as unknown);
  };
}

/** Has the threads that start from now on prepare themselves. One that is given flags of its own inherits none. */
function preloadIntoThreads(): void {
  workerThreads.setEnvironmentData(PRELOAD_FILE, true);
  type Parameters = ConstructorParameters<typeof workerThreads.Worker>;
  const construct = (Worker: typeof workerThreads.Worker, [file, options]: Parameters, target: object): object => {
    const withPreload = Array.isArray(options?.execArgv)
      ? { ...options, execArgv: [THREAD_PRELOAD, ...options.execArgv] }
      : options;
    return Reflect.construct(Worker, [file, withPreload], target as typeof Worker);
  };
  workerThreads.Worker = new Proxy(workerThreads.Worker, { construct } as ProxyHandler<typeof workerThreads.Worker>);
  Module.syncBuiltinESMExports();
}

/** Returns sentences on what cannot be checked. */
export function prepareThread(
  thread: ThreadCore,
  knowsFfi?: () => boolean,
  runCollection: RunCollection = (collect) => collect(),
): () => string[] {
  // The processes that a test forks have no core.
  process.execArgv = process.execArgv.filter((flag) => flag !== THREAD_PRELOAD);
  // A pooled Buffer has no guards of its own.
  Buffer.poolSize = 0;
  watchNodeLoader(thread);
  preloadIntoThreads();
  reviewLoans(thread, runCollection);
  return watchNodeFfi(thread, knowsFfi);
}
