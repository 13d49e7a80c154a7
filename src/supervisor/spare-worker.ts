// Starting Node and loading a test runner take a worker longer than most test files do. So the first worker is started
// while the runner still reads its config and crawls files, on the guess that the run will want the default launch.
import { isDeepStrictEqual } from 'node:util';
import { findCore } from '../core/locate-core';
import { whyUnchecked } from './availability';
import { isDebugged, planLaunch, type Launch, type WorkerProgram } from './launch';
import { WorkerProcess } from './worker-process';

let guessed = false;
let spare: { launch: Launch; worker: WorkerProcess } | undefined;

export function startSpareWorker(program: WorkerProgram): void {
  if (guessed) return;
  guessed = true;
  try {
    const core = whyUnchecked() || isDebugged() ? undefined : findCore();
    if (core === undefined) return;
    const launch = planLaunch(core, program, { core: '', guardPages: 'sample', reportDir: '' }, 1);
    spare = { launch, worker: new WorkerProcess(launch) };
  } catch {
    // Whatever goes wrong here goes wrong again, and is reported, when the run starts its own worker.
  }
}

/** The first call uses the spare if it fits, and ends it if not. */
export function obtainWorker(launch: Launch): WorkerProcess {
  const offered = spare;
  spare = undefined;
  if (offered?.worker.alive && isDeepStrictEqual(offered.launch, launch)) return offered.worker;
  offered?.worker.kill();
  return new WorkerProcess(launch);
}
