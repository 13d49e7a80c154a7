// Starting Node and loading Jest take a worker longer than most test files do. So the first worker is started while
// Jest still reads its config and crawls files, on the guess that the run will want the default launch.
import { isDeepStrictEqual } from 'node:util';
import { findCore } from '../core/locate-core';
import { whyUnchecked } from './availability';
import { findRunningJest } from './find-jest';
import { isDebugged, planLaunch, type Launch } from './launch';
import { WorkerProcess } from './worker-process';

const RUNS_NO_TESTS = /^--(show-?config|list-?tests|clear-?cache)/i;

let guessed = false;
let spare: { launch: Launch; worker: WorkerProcess } | undefined;

function start(): void {
  const jestCore = findRunningJest();
  if (!jestCore || whyUnchecked() || isDebugged() || process.argv.some((flag) => RUNS_NO_TESTS.test(flag))) return;
  const core = findCore();
  if (core === undefined) return;
  const launch = planLaunch({ core, jestCore }, { core: '', guardPages: 'sample', reportDir: '' }, 1);
  spare = { launch, worker: new WorkerProcess(launch) };
}

export function startSpareWorker(): void {
  if (guessed) return;
  guessed = true;
  try {
    start();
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
