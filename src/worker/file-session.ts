import type { JestEnvironment } from '@jest/environment';
import type { TestResult } from '@jest/test-result';
import type { Circus, Config } from '@jest/types';
import type { Core } from '../core/core';
import type { Mark } from '../core/raw';
import { createLedger, type Ledger } from '../ledger/create-ledger';
import type { FileVerdict } from '../ledger/types';
import { installApi } from '../matchers/install-api';
import type { Options } from '../options/types';
import { applyVerdicts, failedByItself } from './apply-verdicts';
import { CrashedPlaces, recordOfCrash } from './crashed-places';
import { journal } from './journal';
import { createPositionMapper } from './map-position';
import type { Job, Spot } from './protocol';
import type { SpareDescriptors } from './spare-descriptors';
import { lineage, namePlace, Spots, TOP_LEVEL } from './spots';
import { Stragglers } from './stragglers';
import { TestClock } from './test-clock';
import type { JestRuntime, Session } from './test-runner';

export interface WorkerParts {
  core: Core;
  spareDescriptors: SpareDescriptors;
  threadNotices(): string[];
}

export interface Project {
  config: Config.ProjectConfig;
  options: Options;
}

type Scope = Circus.TestEntry | Circus.DescribeBlock;

/** The place that is running. The top level has no scope of its own: each `describe` body is part of it. */
interface Visit {
  spot: Spot;
  scope: Scope | undefined;
  since: Mark;
}

/** Turns the events of jest-circus for one test file into the places of a ledger, and its verdicts into errors. */
export class FileSession implements Session {
  readonly #onEnd: (verdict: FileVerdict | undefined) => void;
  #verdict: FileVerdict | undefined;
  readonly #worker: WorkerParts;
  readonly #job: Job;
  readonly #ledger: Ledger;
  readonly #clock = new TestClock(
    () => this.#stragglers.noteTimeout(),
    (milliseconds) => this.#worker.core.watch(milliseconds),
  );
  readonly #stragglers: Stragglers;
  readonly #leaksAllowed = new Set<Scope>();
  readonly #notices = new Set<string>();
  #environment!: JestEnvironment;
  #sourceMaps: Map<string, string> | undefined;
  #state: Circus.State | undefined;
  #spots!: Spots;
  #crashed!: CrashedPlaces;
  #visit: Visit | undefined;

  constructor(
    worker: WorkerParts,
    { config, options }: Project,
    job: Job,
    onEnd: (verdict: FileVerdict | undefined) => void,
  ) {
    this.#onEnd = onEnd;
    this.#worker = worker;
    this.#job = job;
    this.#ledger = createLedger({
      core: worker.core,
      options,
      rootDir: config.rootDir,
      testPath: job.path,
      project: config.displayName?.name,
      mapPosition: createPositionMapper((file) => this.#sourceMaps?.get(file)),
      offTheClock: (work) => this.#clock.stoppedDuring(() => worker.spareDescriptors.releasedDuring(work)),
      noteForCrash: (note) => this.#visit && journal({ phase: 'running', spot: this.#visit.spot, note }),
    });
    this.#stragglers = new Stragglers(this.#ledger);
    journal({ phase: 'running', spot: TOP_LEVEL });
  }

  noteSpawn(command: string): void {
    if (this.#visit) this.#notices.add(`A Node process that a test spawned ran unchecked: ${command}`);
  }

  async around(
    environment: JestEnvironment,
    runtime: JestRuntime,
    run: () => Promise<TestResult>,
  ): Promise<TestResult> {
    this.#environment = environment;
    this.#sourceMaps = runtime.getSourceMaps();
    try {
      const result = await this.#clock.lendTo(environment.global, run);
      // Under --collectTests, the file is loaded and never run.
      if (this.#visit) await this.#finish();
      return result;
    } catch (error) {
      throw await this.#withFindings(error);
    } finally {
      this.#onEnd(this.#verdict);
    }
  }

  handle(event: Circus.Event, state: Circus.State): Promise<void> | void {
    switch (event.name) {
      case 'setup':
        this.#state = state;
        installApi(this.#environment.global, this.#ledger, {
          allowLeaks: () => this.#allowLeaks(state),
          prepare: () => this.#worker.spareDescriptors.makeRoom(),
        });
        return this.#enter(TOP_LEVEL, undefined);
      case 'run_start':
        this.#spots = new Spots(state.rootDescribeBlock);
        this.#crashed = new CrashedPlaces(this.#job.rerun, this.#spots);
        this.#queueConcurrentTests();
        return this.#leave(false);
      case 'test_started':
        return this.#enter(this.#spots.test(event.test), event.test);
      case 'test_done':
        return this.#leave(failedByItself(event.test));
      case 'test_skip':
        return this.#crashed.onSkip(event.test);
      case 'hook_start':
        if (event.hook.type !== 'beforeAll' && event.hook.type !== 'afterAll') return;
        return this.#enter(this.#spots.hook(event.hook.parent, event.hook.type), event.hook.parent);
      case 'hook_success':
      case 'hook_failure':
        return event.test ? undefined : this.#leave(event.name === 'hook_failure');
      case 'run_finish':
        return this.#judge(state);
    }
  }

  /** Jest runs no `beforeEach` or `afterEach` for a concurrent test, so one stays concurrent once it has started. */
  #queueConcurrentTests(): void {
    for (const test of [...this.#spots.tests.keys()].filter(({ concurrent }) => concurrent)) {
      Object.defineProperty(test, 'concurrent', { get: () => this.#visit?.scope === test });
    }
  }

  #allowLeaks(state: Circus.State): void {
    this.#leaksAllowed.add(this.#visit?.scope ?? state.currentDescribeBlock);
  }

  #enter(spot: Spot, scope: Scope | undefined): void {
    const { core } = this.#worker;
    journal({ phase: 'running', spot });
    this.#visit = { spot, scope, since: this.#job.rerun.settleEach ? core.snapshot() : 0 };
    this.#ledger.enter(spot.place);
    if (scope && core.hasAddons()) this.#stragglers.begin(spot.place);
  }

  async #leave(failed: boolean): Promise<void> {
    if (!this.#visit || !this.#state) return;
    const { scope = this.#state.rootDescribeBlock, since } = this.#visit;
    if (this.#job.rerun.settleEach) await this.#worker.core.settle(since);
    const scopes = scope.type === 'test' ? [scope, ...lineage(scope.parent)] : [...lineage(scope)];
    const allowed = this.#leaksAllowed;
    await this.#ledger.leave({
      failed,
      expectsFailure: scope.type === 'test' && scope.failing,
      // The ledger asks when the file ends, by when a later hook may have called `allowLeaks`.
      get leaksAllowed() {
        return scopes.some((each) => allowed.has(each));
      },
    });
    this.#stragglers.end();
    this.#visit = undefined;
  }

  async #finish(): Promise<FileVerdict> {
    await this.#leave(true);
    this.#stragglers.stop();
    journal({ phase: 'settling' });
    // Jest needs some too, to finish the file.
    this.#worker.spareDescriptors.release();
    const finished = await this.#ledger.finish();
    finished.record.notices.push(...this.#notices, ...this.#worker.threadNotices());
    this.#verdict = finished;
    return finished;
  }

  async #judge(state: Circus.State): Promise<void> {
    const { record, verdicts } = await this.#finish();
    record.tests.push(...this.#crashed.crashes.map(recordOfCrash));
    applyVerdicts([...verdicts, ...this.#crashed.conclude(state)], record, this.#spots, state);
  }

  /** A file that throws as it loads has no results, so what it did to the heap joins its error. */
  async #withFindings(error: unknown): Promise<unknown> {
    if (!this.#visit) return error;
    const { verdicts } = await this.#finish();
    const findings = verdicts.flatMap(({ place, failures }) => failures.map((failure) => namePlace(place, failure)));
    if (findings.length === 0) return error;
    const { message = String(error), stack = '' } = Object(error) as Partial<Error>;
    return { message: [...findings, message].join('\n\n'), stack };
  }
}
