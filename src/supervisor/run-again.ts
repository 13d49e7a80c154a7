// One more run of a file, in a new and silent worker, so that nothing of it reaches the first run of any test.
import { oneLine } from '../messages/words';
import type { TestFile } from '../options/types';
import type { RunPlan } from '../session/places';
import type { Host } from './host';
import type { JournalEntry } from './journal';
import { RunError } from './run-log';
import type { Exit, WorkerProcess } from './worker-process';

const LOOK_MS = 1000;

/** A test runner cannot interrupt a test that never yields. One run may take this long, and some times the whole file. */
const [HANG_MS, OWN_WORK_HANG_MS, HANG_FACTOR] = [10_000, 120_000, 5];

/** A file whose first run is over, and what it takes to run it again. */
export interface RanFile<File extends TestFile, Result> {
  file: File;
  /** That of its last run. */
  plan: RunPlan;
  tookMs: number;
  host: Host<File, Result>;
  /** What it prints is dropped. */
  startWorker(): WorkerProcess;
  mostStopMs: number;
}

/** How a worker has died or hung. */
export interface Death extends Exit {
  /** A part of a sentence. */
  how: string;
}

type Listeners = Partial<Pick<WorkerProcess, 'onRepeated' | 'onSeen'>> & { onProgress?: (entry: JournalEntry) => void };

export function say(text: string): void {
  process.stderr.write(`jest-mpatrol: ${oneLine(text)}\n`);
}

/** Calls `onHang` where the worker makes no progress. Returns what stops that. */
function watch(
  worker: WorkerProcess,
  tookMs: number,
  onHang: () => void,
  onProgress: Listeners['onProgress'],
): () => void {
  let last = { text: '', looks: 0 };
  const timer = setInterval(() => {
    const { entry } = worker;
    if (!entry) return;
    const text = JSON.stringify(entry);
    last = { text, looks: text === last.text ? last.looks + 1 : 0 };
    const isTests = entry.phase === 'running' && entry.place.kind !== 'topLevel' && !entry.further?.isOver;
    if (last.looks * LOOK_MS > (isTests ? HANG_MS : OWN_WORK_HANG_MS) + HANG_FACTOR * tookMs) onHang();
    else onProgress?.(entry);
  }, LOOK_MS);
  return () => clearInterval(timer);
}

/** Gives nothing where the run has lived to its end. */
export async function runAgain<File extends TestFile, Result>(
  ran: RanFile<File, Result>,
  plan: RunPlan,
  { onProgress, ...listeners }: Listeners,
): Promise<Death | undefined> {
  const { file, host } = ran;
  const worker = Object.assign(ran.startWorker(), listeners);
  let hasHung = false as boolean;
  const endHang = (): void => {
    hasHung = true;
    worker.kill();
  };
  worker.send({ type: 'project', setup: host.projectSetup(file) });
  const stopWatching = watch(worker, ran.tookMs, endHang, onProgress);
  const reply = await worker.ask({ type: 'run', file: { path: file.path, project: file.project }, plan });
  stopWatching();

  // Its tests may have left clean-up to its exit. Whatever else happens there, the first run's worker shows too.
  worker.send({ type: 'stop', graceMs: host.graceMs });
  const deadline = setTimeout(endHang, ran.mostStopMs);
  const exit = await worker.exit;
  clearTimeout(deadline);
  if (exit.killed && !hasHung) throw new RunError('The run was interrupted.');
  if (reply) return undefined;
  return { ...exit, how: hasHung ? 'hung' : `crashed (${exit.crash?.cause ?? exit.signal ?? 'exit'})` };
}
