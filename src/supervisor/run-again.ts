// One more run of a file, in a new and silent process, so that nothing of it reaches the first run of any test.
import { oneLine } from '../messages/words';
import type { TestFile } from '../options/types';
import type { Seen } from '../session/guarded-plan';
import type { Repeated, RunPlan } from '../session/places';
import type { JournalEntry } from './journal';
import { RunError } from './run-log';
import type { Exit } from './worker-process';

const LOOK_MS = 1000;

/** A test runner cannot interrupt a test that never yields. One run may take this long, and some times the whole file. */
const [HANG_MS, OWN_WORK_HANG_MS, HANG_FACTOR] = [10_000, 120_000, 5];

export interface Listeners {
  onRepeated?: (repeated: Repeated) => void;
  onSeen?: (seen: Seen) => void;
}

/** A run of a file that is under way, and prints nothing. */
export interface SilentRun {
  /** Where it is now, if that is known. */
  readonly entry: JournalEntry | undefined;
  /** Gives nothing where the file has lived to its end. */
  readonly ended: Promise<Exit | undefined>;
  kill(): void;
}

/** A file whose first run is over, and what it takes to run it again. */
export interface RanFile {
  file: TestFile;
  /** That of its last run. */
  plan: RunPlan;
  tookMs: number;
  start(plan: RunPlan, listeners: Listeners): SilentRun;
}

/** How a process has died or hung. */
export interface Death extends Exit {
  /** A part of a sentence. */
  how: string;
}

type OnProgress = (entry: JournalEntry) => void;

export function say(text: string): void {
  process.stderr.write(`jest-mpatrol: ${oneLine(text)}\n`);
}

/** Waits for the run, and ends it where it makes no progress. Gives nothing where it has lived to its end. */
export async function watchRun(run: SilentRun, tookMs: number, onProgress?: OnProgress): Promise<Death | undefined> {
  let last = { text: '', looks: 0 };
  let hasHung = false as boolean;
  const timer = setInterval(() => {
    const { entry } = run;
    if (!entry) return;
    const text = JSON.stringify(entry);
    last = { text, looks: text === last.text ? last.looks + 1 : 0 };
    const isTests = entry.phase === 'running' && entry.place.kind !== 'topLevel' && !entry.further?.isOver;
    hasHung ||= last.looks * LOOK_MS > (isTests ? HANG_MS : OWN_WORK_HANG_MS) + HANG_FACTOR * tookMs;
    if (hasHung) run.kill();
    else onProgress?.(entry);
  }, LOOK_MS);
  const exit = await run.ended.finally(() => clearInterval(timer));
  if (!exit) return undefined;
  if (exit.killed && !hasHung) throw new RunError('The run was interrupted.');
  const cause = exit.crash?.cause ?? exit.signal;
  return { ...exit, how: hasHung ? 'hung' : cause ? `crashed (${cause})` : 'ended its process' };
}

export function runAgain(
  ran: RanFile,
  plan: RunPlan,
  { onProgress, ...listeners }: Listeners & { onProgress?: OnProgress },
): Promise<Death | undefined> {
  return watchRun(ran.start(plan, listeners), ran.tookMs, onProgress);
}
