// Meets each instance of Mocha as it loads its files and as it runs them: in its own process, a worker or a user's script.
import path from 'node:path';
import { now } from '../../core/clock';
import { leaveRelaunch, readParentsRelaunch } from '../../supervisor/command/process-log';
import type { RunnerHost, ScriptProcess } from '../script/script-process';
import type { Tests } from '../script/tests';
import { MochaRun } from './mocha-run';
import type { Mocha, MochaExports, Runnable, Runner, Suite } from './types';

/** Mocha calls it with `new`. */
function SilentReporter(): void {}

/** The longest that is not "none", which Mocha 7 would never take back. */
const STOPPED = 2 ** 31 - 2;

/** Mocha starts the timer anew, even that of a test which is over. */
function setTimeoutOf(runnable: Runnable, milliseconds: number): void {
  const isOver = runnable.timer?._destroyed;
  runnable.timeout(milliseconds);
  if (isOver) runnable.clearTimeout();
}

/** Mocha fails a test that took longer than its timeout, even where no timer has fired. */
async function withoutTimeout<T>(runnable: Runnable | undefined, work: () => Promise<T>): Promise<T> {
  const [timeout, startedAt] = [runnable?.timeout() ?? 0, now()];
  if (!runnable || timeout === 0 || timeout === STOPPED) return work();
  setTimeoutOf(runnable, STOPPED);
  try {
    return await work();
  } finally {
    setTimeoutOf(runnable, timeout + now() - startedAt);
  }
}

class MochaHost {
  /** The root suite takes the top-level hooks of all files, and does not say whose each is. */
  readonly #filesOfHooks = new WeakMap<Runnable, string>();
  readonly #watched = new WeakSet<Suite>();
  #runner: Runner | undefined;
  #isDryRun = false;
  #loading: { file: string; leave: ReturnType<Tests['enterFile']> } | undefined;

  constructor(private readonly script: ScriptProcess) {}

  /** A test may run a Mocha of its own. */
  get #isNested(): boolean {
    return this.script.tests?.isInTest === true;
  }

  beforeLoading(mocha: Mocha): void {
    const { suite, files } = mocha;
    if (this.#isNested || files.length === 0) return;
    this.#takeOver(mocha.options.isWorker === true, files);
    if (this.#watched.has(suite)) return;
    this.#watched.add(suite);
    suite.prependListener('pre-require', (_: unknown, file: string | null) => {
      const { tests } = this.script;
      if (file && tests) this.#loading = { file, leave: tests.enterFile(file) };
    });
    suite.on('post-require', () => this.#leaveFile(false));
    // Mocha 7 warns of each listener for the events of hooks.
    const emit = suite.emit.bind(suite);
    suite.emit = (event, ...args: unknown[]) => {
      const isHook = event === 'beforeAll' || event === 'afterAll';
      if (isHook && this.#loading) this.#filesOfHooks.set(args[0] as Runnable, this.#loading.file);
      return emit(event, ...args);
    };
  }

  async afterFailedLoading(): Promise<void> {
    if (this.#isNested) return;
    this.#leaveFile(true);
    await this.script.finishTests();
  }

  beforeMochaRuns(mocha: Mocha): void {
    const { folder, settings, relaunch } = this.script.started;
    this.#isDryRun = mocha.options.dryRun === true;
    if (mocha.options.parallel) {
      leaveRelaunch(folder, relaunch);
      this.script.noteWorkers();
    }
    if (!settings.rerun || mocha.options.isWorker || this.#isNested) return;
    // A reporter may write files.
    mocha.reporter(SilentReporter);
    if (mocha.options.parallel) mocha.files = [settings.rerun.path];
  }

  beforeRunnerRuns(runner: Runner): void {
    if (this.#isNested) return;
    this.#runner = runner;
    const tests = this.script.tests ?? this.#takeOver(false, [this.script.started.script]);
    const isRerun = this.script.started.settings.rerun !== undefined;
    new MochaRun(runner, tests, {
      filesOfHooks: this.#filesOfHooks,
      isRerun,
      isDryRun: this.#isDryRun,
      finish: () => this.script.finishTests(),
    });
  }

  #takeOver(isWorker: boolean, files: string[]): Tests {
    const { folder, relaunch } = this.script.started;
    const host: RunnerHost = {
      name: 'Mocha',
      isOneFile: files.length === 1,
      relaunch: isWorker ? readParentsRelaunch(folder) : relaunch,
      untimed: (work) => withoutTimeout(this.#runner?.currentRunnable, work),
      allowLeaksInSuite: () => this.#allowLeaksInSuite(),
    };
    return this.script.takeOver(host, path.resolve(files[0] as string));
  }

  /** Only a hook learns in which suite it was declared. */
  #allowLeaksInSuite(): void {
    const { before, suiteSetup } = globalThis as Partial<Record<'before' | 'suiteSetup', (hook: () => void) => void>>;
    const allow = (): void => this.script.tests?.session.allowLeaks();
    if (this.#loading && (before ?? suiteSetup)) (before ?? suiteSetup)?.(allow);
    else allow();
  }

  #leaveFile(failed: boolean): void {
    this.#loading?.leave({ failed });
    this.#loading = undefined;
  }
}

export function attachToMocha(script: ScriptProcess, module: NodeJS.Module): void {
  const { prototype, Runner } = module.exports as MochaExports;
  if (!Runner) return;
  const host = new MochaHost(script);
  const { loadFiles, loadFilesAsync, run } = prototype;
  const runTests = Runner.prototype.run;
  prototype.loadFiles = function (...args) {
    host.beforeLoading(this);
    return loadFiles.apply(this, args);
  };
  prototype.loadFilesAsync = function (...args) {
    host.beforeLoading(this);
    return loadFilesAsync.apply(this, args).catch(async (error: unknown) => {
      await host.afterFailedLoading();
      throw error;
    });
  };
  prototype.run = function (...args) {
    host.beforeMochaRuns(this);
    return run.apply(this, args);
  };
  Runner.prototype.run = function (...args) {
    host.beforeRunnerRuns(this);
    return runTests.apply(this, args);
  };
}
