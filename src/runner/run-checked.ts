import { locateCore } from '../core/locate-core';
import type { CheckedResult, Request } from '../worker/protocol';
import { concludeProjects, prepareProjects } from './projects';
import { RunError } from './run-error';
import { runFile } from './run-file';
import type { RunRequest } from './run-request';
import { Slot } from './slot';
import type { Task } from './task';

function configuration({ globalConfig, context, options }: RunRequest): Extract<Request, { type: 'configure' }> {
  const { changedFiles, sourcesRelatedToTestsInChangedFiles: related } = context;
  return {
    type: 'configure',
    globalConfig,
    context: {
      changedFiles: changedFiles && [...changedFiles],
      sourcesRelatedToTestsInChangedFiles: related && [...related],
    },
    argv: options.serial ? process.argv : undefined,
  };
}

function refuseOtherAllocator(): void {
  if (!process.env.LD_PRELOAD) return;
  const { findOtherAllocator } = module.require('./other-allocator') as typeof import('./other-allocator');
  const other = findOtherAllocator(process.env.LD_PRELOAD);
  if (other === undefined) return;
  throw new RunError(
    `LD_PRELOAD holds another allocator, ${other}, and a process can have only one.\n` +
      'Take it out of LD_PRELOAD, or set MPATROL=off to run unchecked.',
  );
}

/** Runs the tasks on a pool of preloaded workers, and returns the results. */
export async function runChecked(request: RunRequest, tasks: Task[]): Promise<CheckedResult[]> {
  const { globalConfig, watcher, options, events, jestCore } = request;
  refuseOtherAllocator();
  prepareProjects(tasks);
  const core = await locateCore().catch((error: Error) => Promise.reject(new RunError(error.message)));
  const size = options.serial ? 1 : Math.min(globalConfig.maxWorkers, tasks.length);
  const slots = Array.from(
    { length: size },
    (_, index) => new Slot(index + 1, { core, jestCore }, configuration(request)),
  );
  const queue = tasks.toReversed();
  const results = new Map<Task, CheckedResult>();

  const abort = (): void => {
    queue.length = 0;
    for (const slot of slots) slot.kill();
  };
  const serve = async (slot: Slot): Promise<void> => {
    for (let task = queue.pop(); task && !watcher.isInterrupted(); task = queue.pop()) {
      await events.emit('test-file-start', [task.test]);
      const outcome = await runFile(slot, task);
      if ('result' in outcome) results.set(task, outcome.result);
      await events.announce(task.test, outcome);
    }
    await slot.close();
  };

  watcher.on('change', ({ interrupted }) => void (interrupted && abort()));
  try {
    await Promise.all(slots.map(serve));
  } finally {
    abort();
  }
  for (const [{ lateUses }, { mpatrol }] of results) mpatrol?.suppressions.push(...lateUses);
  const openHandles = slots.flatMap((slot) => slot.openHandles);
  if (openHandles.length > 0) {
    (module.require('./mirror-handles') as typeof import('./mirror-handles')).mirrorHandles(openHandles);
  }
  await concludeProjects(tasks, results);
  return [...results.values()];
}
