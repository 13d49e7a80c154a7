// What each JavaScript thread of a checked process needs, the main one and those that tests start.
import Module from 'node:module';
import { pathToFileURL } from 'node:url';
import workerThreads from 'node:worker_threads';
import { reviewLoans, type RunCollection } from '../../core/review-loans';
import type { ThreadCore } from '../../core/this-thread';
import { watchModuleLoads } from './module-loads';
import { watchNodeFfi } from './node-ffi';
import { requireOption, THREAD_PRELOAD, THREAD_PRELOAD_FILE } from './preload-flags';

const hasPreloadFlag = process.execArgv.includes(THREAD_PRELOAD);

/** The URLs of the scripts that this thread has started others with. */
export const threadScripts = new Set<string>();

export type ThreadKind = 'worker' | 'loader';

export function whileLoading<T>(thread: ThreadCore, load: () => T): T {
  thread.beginLoading();
  try {
    return load();
  } finally {
    thread.endLoading();
  }
}

/** Node's own loader is how a script, a thread, a test environment or an escape from a sandbox loads its modules. */
function watchNodeLoader(thread: ThreadCore, isTestFile: (path: string) => boolean): void {
  const { dlopen } = process;
  process.dlopen = function (...args) {
    if (!workerThreads.isMainThread && typeof args[1] === 'string') thread.claimModule(args[1]);
    whileLoading(thread, () => dlopen.apply(this, args));
  };
  const isScript = ({ id }: NodeJS.Module): boolean => id === '.';
  watchModuleLoads((module, path) => {
    if (isScript(module) || isTestFile(path)) return undefined;
    thread.beginLoading();
    return () => thread.endLoading();
  });
}

/** One that is given flags or variables of its own may not inherit our flag. */
function withPreload(options: workerThreads.WorkerOptions | undefined): workerThreads.WorkerOptions | undefined {
  if (Array.isArray(options?.execArgv)) return { ...options, execArgv: [THREAD_PRELOAD, ...options.execArgv] };
  if (typeof options?.env !== 'object' || hasPreloadFlag) return options;
  const env = options.env as NodeJS.ProcessEnv | null;
  return {
    ...options,
    env: { ...env, NODE_OPTIONS: `${requireOption(THREAD_PRELOAD_FILE)} ${env?.NODE_OPTIONS ?? ''}`.trim() },
  };
}

/** Has the threads that start from now on prepare themselves, and tells them from the one that runs Node's loader hooks. */
function preloadIntoThreads(): void {
  const announce = (kind: ThreadKind): void => workerThreads.setEnvironmentData(THREAD_PRELOAD_FILE, kind);
  type Parameters = ConstructorParameters<typeof workerThreads.Worker>;
  const construct = (Worker: typeof workerThreads.Worker, [file, options]: Parameters, target: object): object => {
    announce('worker');
    if (!options?.eval) threadScripts.add(typeof file === 'string' ? pathToFileURL(file).href : String(file));
    try {
      return Reflect.construct(Worker, [file, withPreload(options)], target as typeof Worker);
    } finally {
      announce('loader');
    }
  };
  announce('loader');
  workerThreads.Worker = new Proxy(workerThreads.Worker, { construct } as ProxyHandler<typeof workerThreads.Worker>);
  Module.syncBuiltinESMExports();
}

/** What only the main thread has. */
interface MainThread {
  knowsFfi(): boolean;
  runCollection: RunCollection;
  isTestFile(path: string): boolean;
}

/** Returns sentences on what cannot be checked. */
export function prepareThread(thread: ThreadCore, main?: MainThread): () => string[] {
  // A process that is forked from here starts without the core.
  process.execArgv = process.execArgv.filter((flag) => flag !== THREAD_PRELOAD);
  // A pooled Buffer has no guards of its own.
  Buffer.poolSize = 0;
  watchNodeLoader(thread, main?.isTestFile ?? (() => false));
  preloadIntoThreads();
  reviewLoans(thread, main?.runCollection ?? ((collect) => collect()));
  return watchNodeFfi(thread, main?.knowsFfi);
}
