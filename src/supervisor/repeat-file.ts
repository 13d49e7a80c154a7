// The deep level. When a file's first run is over, the file runs again to repeat its tests. That happens in workers of
// its own, so that nothing of it reaches the first run of any test, in this file or a later one.
import { namePlace } from '../messages/places';
import { count, displayPath, listSome, oneLine } from '../messages/words';
import type { TestFile } from '../options/types';
import { groupBy } from '../records/group-by';
import type { FileRecord, Place } from '../records/run';
import type { Repeated, RunPlan, TestToRepeat } from '../session/places';
import { finalVerdict } from '../verdicts/verdict';
import type { Host } from './host';
import type { JournalEntry } from './journal';
import { isDebugged } from './launch';
import type { FileOutcome } from './protocol';
import { decideRepeat, type RepeatAttempt } from './reruns';
import { RunError } from './run-log';
import type { WorkerProcess } from './worker-process';

/** Each costs a new process and a new run of the file. */
const MOST_ATTEMPTS = 50;
const MOST_NAMED = 5;

const LOOK_MS = 1000;
const PROGRESS_MS = 5000;

/** A test runner cannot interrupt a test that never yields. One run may take this long, and some times the whole file. */
const [HANG_MS, OWN_WORK_HANG_MS, HANG_FACTOR] = [10_000, 120_000, 5];

interface FirstRun<File, Result> {
  file: File;
  outcome: FileOutcome<Result>;
  plan: RunPlan;
  tookMs: number;
}

interface Workers {
  /** What it prints is dropped. */
  start(): WorkerProcess;
  mostStopMs: number;
}

const keyOf = ({ kind, titles, occurrence }: Place): string => JSON.stringify([kind, titles, occurrence]);

function say(text: string): void {
  process.stderr.write(`jest-mpatrol: ${oneLine(text)}\n`);
}

class RepeatedFile<File extends TestFile, Result> {
  readonly #ended: Repeated[] = [];
  readonly #name: string;
  #saidAt = performance.now();

  constructor(
    private readonly first: FirstRun<File, Result>,
    private readonly tests: TestToRepeat[],
    private readonly host: Host<File, Result>,
    private readonly workers: Workers,
  ) {
    this.#name = displayPath(first.file.path, first.file.project.rootDir);
  }

  /** A test that is missing from the answer was given up. */
  async run(): Promise<Repeated[]> {
    say(`repeating ${count(this.tests.length, 'test')} of ${this.#name}`);
    let plan: RunPlan = { skip: this.first.plan.skip, giveUp: false, settleEach: false, repeat: this.tests };
    for (let attempts = 0; plan.repeat?.length && attempts < MOST_ATTEMPTS; attempts++) {
      const decision = decideRepeat(plan, await this.#attempt(plan));
      this.#ended.push(...decision.ended);
      plan = decision.plan;
    }
    return this.#ended;
  }

  async #attempt(plan: RunPlan): Promise<RepeatAttempt> {
    const { file } = this.first;
    const worker = this.workers.start();
    const answered: Repeated[] = [];
    let hasHung = false;
    const endHang = (): void => {
      hasHung = true;
      worker.kill();
    };
    worker.onRepeated = (repeated) => answered.push(repeated);
    worker.send({ type: 'project', setup: this.host.projectSetup(file) });
    const stopWatching = this.#watch(worker, answered, endHang);
    const reply = await worker.ask({ type: 'run', file: { path: file.path, project: file.project }, plan });
    stopWatching();

    // Its tests may have left clean-up to its exit. Whatever else happens there, the first run's worker shows too.
    worker.send({ type: 'stop', graceMs: this.host.graceMs });
    const deadline = setTimeout(endHang, this.workers.mostStopMs);
    const { killed, entry, crash, signal } = await worker.exit;
    clearTimeout(deadline);
    if (killed && !hasHung) throw new RunError('The run was interrupted.');
    if (reply) return { answered };
    return { answered, death: { entry, how: hasHung ? 'hung' : `crashed (${crash?.cause ?? signal ?? 'exit'})` } };
  }

  /** Shows the worker's progress, and calls `onHang` where there is none. Returns what stops that. */
  #watch(worker: WorkerProcess, answered: Repeated[], onHang: () => void): () => void {
    let last = { text: '', looks: 0 };
    const timer = setInterval(() => {
      const { entry } = worker;
      if (!entry) return;
      const text = JSON.stringify(entry);
      last = { text, looks: text === last.text ? last.looks + 1 : 0 };
      const isTests = entry.phase === 'running' && entry.place.kind !== 'topLevel' && !entry.further?.isOver;
      if (last.looks * LOOK_MS > (isTests ? HANG_MS : OWN_WORK_HANG_MS) + HANG_FACTOR * this.first.tookMs) onHang();
      else this.#showProgress(entry, this.#ended.length + answered.length);
    }, LOOK_MS);
    return () => clearInterval(timer);
  }

  #showProgress(entry: JournalEntry, done: number): void {
    if (entry.phase !== 'running' || !entry.further || performance.now() - this.#saidAt < PROGRESS_MS) return;
    this.#saidAt = performance.now();
    const now = `further run ${entry.further.run} of ${namePlace(entry.place)}`;
    say(`repeating ${this.#name}: ${done} of ${count(this.tests.length, 'test')} done, now in ${now}`);
  }
}

/** One sentence for each way in which the repetition of some tests has ended early. */
function describeStops(name: string, tests: TestToRepeat[], answers: Map<string, Repeated>): string[] {
  const reasonFor = ({ placeId }: TestToRepeat): string | undefined => {
    const answer = answers.get(placeId);
    if (answer) return answer.stop && `further run ${answer.runs} ${answer.stop}`;
    return isDebugged() ? 'a debugger is attached' : `the file had run ${MOST_ATTEMPTS} more times for other tests`;
  };
  return [...groupBy(tests, reasonFor)].flatMap(([reason, same]) => {
    const titles = same.map(({ place }) => namePlace(place));
    const subject = `${listSome(titles, MOST_NAMED)} in ${name}`;
    return reason
      ? oneLine(`The deep level could not repeat ${subject}, so growth there went unchecked: ${reason}.`)
      : [];
  });
}

/** `passing` are the tests that expect to fail, and have now found what they wanted. */
function addToRecord(
  record: FileRecord,
  tests: TestToRepeat[],
  answers: Map<string, Repeated>,
  passing: Set<Repeated>,
): void {
  const entries = new Map(record.tests.map((entry) => [keyOf(entry.place), entry]));
  for (const { place, placeId } of tests) {
    const [entry, answer] = [entries.get(keyOf(place)), answers.get(placeId)];
    if (!entry || !answer) continue;
    const isExpected = passing.has(answer);
    entry.findings.push(...answer.findings.map((finding) => finalVerdict(finding, { isExpected })));
    if (answer.failures.length > 0) entry.status = isExpected ? 'passed' : 'failed';
    if (answer.stop === undefined) entry.furtherRuns = answer.runs;
    for (const { verdict, suppression } of answer.findings) {
      const use = verdict === 'suppressed' && record.suppressions.find(({ text }) => text === suppression);
      if (use) use.matches++;
    }
  }
}

/** Repeats the tests that the outcome lists, and adds what that finds to its result and its record. */
export async function repeatFile<File extends TestFile, Result>(
  first: FirstRun<File, Result>,
  host: Host<File, Result>,
  workers: Workers,
): Promise<void> {
  const { file, outcome } = first;
  const { record, toRepeat: tests = [] } = outcome;
  if (!record || !('result' in outcome)) return;
  // A new worker would wait for the debugger, with nobody to see it say so.
  const ended = isDebugged() ? [] : await new RepeatedFile(first, tests, host, workers).run();
  const failing = ended.filter(({ failures }) => failures.length > 0);
  const passes = failing.length > 0 ? host.addFailures(file, outcome.result, failing) : [];
  const answers = new Map(ended.map((answer) => [answer.placeId, answer]));
  addToRecord(record, tests, answers, new Set(failing.filter((_, index) => passes[index])));
  record.notices.push(...describeStops(displayPath(file.path, file.project.rootDir), tests, answers));
}
