// Starting Node and loading a test runner take a worker longer than most test files do. So a worker is started ahead
// of its work: the first while the runner still reads its config and crawls files, and at the deep level the next
// while the last still runs.
import { isDeepStrictEqual } from 'node:util';
import { findCore } from '../core/locate-core';
import { whyUnchecked } from './availability';
import { isDebugged, planLaunch, type Launch, type WorkerProgram } from './launch';
import { WorkerProcess } from './worker-process';

let hasGuessed = false;
/** By the number of the worker that each is to be. */
const spares = new Map<number, { launch: Launch; worker: WorkerProcess }>();

/** `plan` gives nothing where no worker is wanted. */
export function startSpare(id: number, plan: () => Launch | undefined): void {
  try {
    const launch = spares.has(id) || isDebugged() ? undefined : plan();
    if (launch) spares.set(id, { launch, worker: new WorkerProcess(launch) });
  } catch {
    // Whatever goes wrong here goes wrong again, and is reported, when the run starts its own worker.
  }
}

/** On the guess that the run will want the default launch. */
export function startFirstSpare(program: WorkerProgram): void {
  if (hasGuessed) return;
  hasGuessed = true;
  startSpare(1, () => {
    const core = whyUnchecked() ? undefined : findCore();
    return core === undefined
      ? undefined
      : planLaunch(core, program, { core: '', guardPages: 'sample', reportDir: '' }, 1);
  });
}

export function endSpare(id: number): void {
  spares.get(id)?.worker.kill();
  spares.delete(id);
}

/** Uses the spare if it fits, and ends it if not. */
export function obtainWorker(id: number, launch: Launch): WorkerProcess {
  const spare = spares.get(id);
  if (spare?.worker.alive && isDeepStrictEqual(spare.launch, launch)) {
    spares.delete(id);
    return spare.worker;
  }
  endSpare(id);
  return new WorkerProcess(launch);
}
