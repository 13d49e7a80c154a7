import { locateCore } from '../core/locate-core';
import type { Options, Project, TestFile } from '../options/types';
import type { FileRecord } from '../records/run';
import type { FinishedFile } from './conclude-baseline';
import { FileRunner } from './file-runner';
import type { KnownWrites } from './find-writes';
import type { Host } from './host';
import { planLaunch, type Launch } from './launch';
import { RunError } from './run-log';
import { endSpare, obtainWorker, startSpare } from './spare-worker';
import type { WorkerProcess } from './worker-process';

function refuseOtherAllocator(): void {
  if (!process.env.LD_PRELOAD) return;
  const { findOtherAllocator } = module.require('./other-allocator') as typeof import('./other-allocator');
  const other = findOtherAllocator(process.env.LD_PRELOAD);
  if (other === undefined) return;
  throw new Error(
    `LD_PRELOAD holds another allocator, ${other}, and a process can have only one.\n` +
      'Take it out of LD_PRELOAD, or set MPATROL=off to run unchecked.',
  );
}

/** For the verdicts of what tests spawn. Ctrl-C takes it away too, and then does what it would have done. */
function createChildFolder(): { folder: string; remove(): void } {
  const { createTemporary, removeFolder } = module.require(
    './command/run-folder',
  ) as typeof import('./command/run-folder');
  const folder = createTemporary();
  const signals = ['SIGINT', 'SIGTERM'] as const;
  const remove = (): void => {
    for (const signal of signals) process.off(signal, onSignal);
    removeFolder(folder);
  };
  const onSignal = (signal: NodeJS.Signals): void => {
    remove();
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  };
  for (const signal of signals) process.prependListener(signal, onSignal);
  return { folder, remove };
}

/** Stops the run, before any test, for whatever would keep it from being checked. Returns the path of the core. */
export async function prepareRun(projects: Set<Project>): Promise<string> {
  try {
    refuseOtherAllocator();
    for (const { options } of projects) {
      if (options.suppressions.length === 0 && options.baseline === undefined) continue;
      (module.require('../session/user-files') as typeof import('../session/user-files')).checkUserFiles(options);
    }
    return await locateCore();
  } catch (error) {
    throw new RunError((error as Error).message);
  }
}

/**
 * Runs the files on a pool of preloaded workers, and then writes each project's baseline or compares the run with it.
 * Returns the records of the files that did not fail as a whole.
 */
export async function runFiles<File extends TestFile, Result>(
  files: File[],
  host: Host<File, Result>,
): Promise<FileRecord[]> {
  const projects = new Set(files.map(({ project }) => project));
  const core = await prepareRun(projects);
  const knownWrites: KnownWrites = new Map();
  const children = [...projects].some(({ options }) => options.children) ? createChildFolder() : undefined;
  const runners = Array.from({ length: Math.min(host.mostWorkers, files.length) }, (_, index) => {
    const id = index + 1;
    const plan = (options: Options): Launch => planLaunch(core, host.program, options, id, children?.folder);
    const startWorker = (options: Options): WorkerProcess => {
      const worker = obtainWorker(id, plan(options));
      // With the `core` option, each process that starts leaves a log or a profile behind.
      if (options.level === 'deep' && options.core === '') startSpare(id, () => plan(options));
      return worker;
    };
    return new FileRunner(id, host, startWorker, knownWrites);
  });
  const queue = files.toReversed();
  const finished = new Map<TestFile, FinishedFile>();

  const abort = (): void => {
    queue.length = 0;
    for (const runner of runners) {
      runner.kill();
      endSpare(runner.id);
    }
  };
  const work = async (runner: FileRunner<File, Result>): Promise<void> => {
    for (let file = queue.pop(); file && !host.isInterrupted(); file = queue.pop()) {
      await host.onFileStart(file);
      const outcome = await runner.runToEnd(file);
      const { record } = outcome;
      if (record && 'result' in outcome) finished.set(file, { record, ranWhole: outcome.ranWhole });
      await host.onFileEnd(file, outcome);
    }
    await runner.close();
  };
  host.onInterrupt(abort);
  try {
    await Promise.all(runners.map(work));
  } finally {
    abort();
    children?.remove();
  }

  for (const { file, uses } of runners.flatMap(({ lateUses }) => lateUses)) {
    finished.get(file)?.record.suppressions.push(...uses);
  }
  for (const project of projects) {
    if (project.options.baseline === undefined && !process.env.MPATROL_UPDATE) continue;
    const { concludeBaseline } = module.require('./conclude-baseline') as typeof import('./conclude-baseline');
    const own = [...finished].flatMap(([file, each]) => (file.project === project ? each : []));
    await concludeBaseline(project, own);
  }
  return [...finished.values()].map(({ record }) => record);
}
