import createDebug from 'debug';
import { foundAgainIn, underPlace } from '../messages/places';
import { displayPath } from '../messages/words';
import type { Options, TestFile } from '../options/types';
import type { SuppressionUse } from '../records/run';
import { FIRST_RUN, type Judgement, type RunPlan } from '../session/places';
import type { FirstRun } from './add-findings';
import type { KnownWrites } from './find-writes';
import { pinpoint, runDeeper } from './further-runs';
import type { Host } from './host';
import type { FileOutcome, FileReply, StopReply } from './protocol';
import { decide, explainSilence, mustRunAgain, nameFiles, type Attempt, type Reruns } from './reruns';
import type { Listeners, RanFile, SilentRun } from './run-again';
import { RunError, runLog } from './run-log';
import type { Exit, WorkerProcess } from './worker-process';

const debug = createDebug('jest-mpatrol:runner');

/** How much longer than its grace a worker's finalizers and destructors may take. */
const TEARDOWN_MS = 10_000;

const faults = (): typeof import('./worker-faults') => module.require('./worker-faults');

function failRun(failures: string[], lead = ''): void {
  for (const failure of failures) runLog.failures.add(lead + failure);
}

/** Runs one file at a time. It keeps a worker for each set of start-up options that it meets. */
export class FileRunner<File extends TestFile, Result> {
  /** What the suppressions matched as workers crashed or exited, which the files' own records could not hold. */
  readonly lateUses: { file: TestFile; uses: SuppressionUse[] }[] = [];
  readonly #idle = new Map<string, WorkerProcess>();
  readonly #alive = new Set<WorkerProcess>();

  constructor(
    readonly id: number,
    private readonly host: Host<File, Result>,
    private readonly startWorker: (options: Options) => WorkerProcess,
    private readonly knownWrites: KnownWrites = new Map(),
  ) {}

  /** Runs the file as often as it takes to get its verdicts. */
  async runToEnd(file: File): Promise<FileOutcome<Result>> {
    const startedAt = performance.now();
    for (let reruns: Reruns<FileOutcome<Result>> = { plan: FIRST_RUN }; ;) {
      const decision = decide(reruns, await this.run(file, reruns.plan));
      if (decision.action === 'rerun') reruns = decision.reruns;
      else if (decision.action === 'report') {
        failRun(decision.runFailures);
        await this.#runDeeper(file, this.#ran(file, reruns.plan, startedAt), decision.outcome);
        return decision.outcome;
      } else {
        const { recordCrashes } = module.require('../session/file-record') as typeof import('../session/file-record');
        return { error: { message: decision.message, stack: '' }, record: recordCrashes(file, decision.crashes) };
      }
    }
  }

  /** Runs the file once, by the plan. */
  async run(file: File, plan: RunPlan): Promise<Attempt<FileOutcome<Result>>> {
    const { path, project } = file;
    const { guardPages, core, reportDir } = project.options;
    const key = JSON.stringify([guardPages, core, core && reportDir]);
    const worker = this.#idle.get(key) ?? this.#start(project.options);
    this.#idle.delete(key);

    if (!worker.files.some((earlier) => earlier.project === project)) {
      worker.send({ type: 'project', setup: this.host.projectSetup(file) });
    }
    debug('worker %d runs %s', this.id, path);
    worker.onOverdue = (place, stack) => {
      process.stderr.write(faults().describeOverdue(file, place, stack, this.host.name));
    };
    const startedAt = performance.now();
    // The worker waits for its answer, and without a write keeps its first message.
    worker.onDamage = (damage) => {
      const found = pinpoint(this.#ran(file, plan, startedAt), damage, this.knownWrites);
      void found.then((writes) => worker.send({ type: 'writes', writes }));
    };
    const reply = await worker.ask<FileReply<Result>>({ type: 'run', file: { path, project }, plan });
    if (!reply) return (await this.#examine(worker, file)) ?? this.run(file, plan);

    worker.files.push(file);
    failRun(reply.runFailures);
    // In a second run on the same worker, a fault that happens only on first use would be gone.
    const isUsedUp = mustRunAgain(reply, plan) || reply.heapUsed > this.host.heapLimit || reply.isOutOfDescriptors;
    if (isUsedUp) await this.#stop(worker);
    else this.#idle.set(key, worker);
    return reply;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#idle.values()].map((worker) => this.#stop(worker)));
    this.#idle.clear();
  }

  kill(): void {
    for (const worker of this.#alive) worker.kill();
  }

  #ran(file: File, plan: RunPlan, startedAt: number): RanFile {
    const start: RanFile['start'] = (next, listeners) => this.#runSilently(file, next, listeners);
    return { file, plan, tookMs: performance.now() - startedAt, start };
  }

  #runSilently(file: File, plan: RunPlan, listeners: Listeners): SilentRun {
    const { host } = this;
    const { path, project } = file;
    const worker = Object.assign(this.#start(project.options, { isSilent: true }), listeners);
    const run = async (): Promise<Exit | undefined> => {
      debug('worker %d runs %s again: %s', this.id, path, plan.guarded?.placement ?? 'to repeat tests');
      worker.send({ type: 'project', setup: host.projectSetup(file) });
      const reply = await worker.ask({ type: 'run', file: { path, project }, plan });
      // Its tests may have left clean-up to its exit. Whatever else happens there, the first run's worker shows too.
      worker.send({ type: 'stop', graceMs: host.graceMs });
      let isLate = false as boolean;
      const deadline = setTimeout(() => ((isLate = true), worker.kill()), host.graceMs + TEARDOWN_MS);
      const exit = await worker.exit;
      clearTimeout(deadline);
      return reply && (isLate || !exit.killed) ? undefined : exit;
    };
    return {
      get entry() {
        return worker.entry;
      },
      ended: run(),
      kill: () => worker.kill(),
    };
  }

  /** What fails a hook fails the run. */
  async #runDeeper(file: File, ran: RanFile, outcome: FileOutcome<Result>): Promise<void> {
    const { record } = outcome;
    if (!record || !('result' in outcome)) return;
    const addFailures: FirstRun['addFailures'] = (failing) => {
      const lead = foundAgainIn(displayPath(file.path, file.project.rootDir));
      for (const { place, failures } of failing.filter((each) => each.place.kind !== 'test')) {
        failRun(
          failures.map((failure) => underPlace(place, failure)),
          lead,
        );
      }
      const tests = failing.filter(({ place }) => place.kind === 'test');
      const passes = tests.length > 0 ? this.host.addFailures(file, outcome.result, tests) : [];
      return tests.filter((_, index) => passes[index]);
    };
    await runDeeper(ran, { record, addFailures }, outcome);
  }

  #start(options: Options, output?: { isSilent: boolean }): WorkerProcess {
    const worker = this.startWorker(options);
    this.#alive.add(worker);
    void worker.exit.then(() => this.#alive.delete(worker));
    worker.attach(output);
    return worker;
  }

  /** For a worker that has ended with no answer. Gives nothing where it had not come to the file. */
  async #examine(worker: WorkerProcess, file: File): Promise<Attempt<never> | undefined> {
    const exit = await worker.exit;
    debug('worker %d died: %s at %j', this.id, exit.signal ?? exit.exitCode, exit.entry);
    switch (explainSilence(exit, worker.files.length)) {
      case 'interrupted':
        throw new RunError('The run was interrupted.');
      case 'neverStarted':
        throw faults().startFailure(exit);
      case 'diedIdle':
        return void this.#reportIdleCrash(exit, worker.files);
      case 'crashed': {
        const inFinalizer = exit.crash?.inFinalizer ?? false;
        return { crash: this.#judgeCrash(exit, file), entry: exit.entry, inFinalizer, files: [...worker.files, file] };
      }
    }
  }

  #judgeCrash(exit: Exit, file: TestFile): Judgement {
    const { uses, ...judgement } = faults().judgeCrash(exit, file.project);
    this.lateUses.push({ file, uses });
    return judgement;
  }

  /** Fails the run for a worker that died while no file of its was under way. */
  #reportIdleCrash(exit: Exit, files: TestFile[]): void {
    const { failures } = this.#judgeCrash(exit, files.at(-1) as TestFile);
    failRun(failures, `Found in a worker after it had run ${nameFiles(files)}:\n\n`);
  }

  async #stop(worker: WorkerProcess): Promise<void> {
    const { host } = this;
    const { files } = worker;
    const deadline = setTimeout(() => {
      runLog.notices.add(`The worker that ran ${nameFiles(files)} hung as it exited, so its exit went unchecked.`);
      worker.kill();
    }, host.graceMs + TEARDOWN_MS);
    const reply = await worker.ask<StopReply>({ type: 'stop', graceMs: host.graceMs });
    const exit = await worker.exit;
    clearTimeout(deadline);
    debug('worker %d ended: %s', this.id, exit.signal ?? exit.exitCode);

    if (reply) {
      failRun(reply.failures);
      this.lateUses.push({ file: files.at(-1) as TestFile, uses: reply.uses });
      host.onWorkerStop(reply.result);
    }
    const { killed, entry, exitCode, crash } = exit;
    if (killed) return;
    if (entry?.phase !== 'exiting' || entry.exitCode !== exitCode) return this.#reportIdleCrash(exit, files);
    const found = crash?.misuse.length ? faults().judgeMisuseAtExit(crash, files, reply?.starts ?? []) : [];
    for (const { suspects, failures, uses } of found) {
      this.lateUses.push({ file: suspects.at(-1) as TestFile, uses });
      failRun(failures, `Found as the worker that ran ${nameFiles(suspects)} exited:\n\n`);
    }
    host.onWorkerExit(entry);
  }
}
