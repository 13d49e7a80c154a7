import { textOf } from '../../messages/words';
import type { Place } from '../../records/run';
import type { Outcome, Tests } from '../script/tests';
import type { Runnable, Runner, Suite, Test } from './types';

const HOOK_KINDS = ['beforeAll', 'afterAll'] as const;
const ALL_HOOKS = [...HOOK_KINDS, 'beforeEach', 'afterEach'] as const;
const TITLE = 'jest-mpatrol';

interface Surroundings {
  filesOfHooks: WeakMap<Runnable, string>;
  isRerun: boolean;
  /** Mocha then tells of each test as if it had run. */
  isDryRun: boolean;
  finish(): Promise<void>;
}

interface Running extends Outcome {
  place: Place;
  failure?: string;
}

/**
 * Turns the events of one of Mocha's runners into places. Events cannot be waited for, so a last `afterEach` and a last
 * `after` of the root suite do what takes time.
 */
export class MochaRun {
  readonly #placesOfHooks = new Map<Runnable, Place>();
  readonly #ownHooks: [hooks: Runnable[], hook: Runnable][] = [];
  /** Mocha deletes them as each suite ends, and what the file's variables hold would then look lost. */
  readonly #functions: unknown[] = [];
  #running: Running | undefined;
  #repeated: Test | undefined;
  #retried: Test | undefined;

  constructor(
    runner: Runner,
    private readonly tests: Tests,
    private readonly surroundings: Surroundings,
  ) {
    const root = runner.suite;
    // The tests that `only` leaves out are gone by the start. With --delay, all are declared only by then.
    this.#declare(root);
    runner.once('start', () => this.#start(root));
    runner.on('suite', (suite: Suite) => this.#prepare(suite));
    runner.on('test', (test: Test) => surroundings.isDryRun || this.#enterTest(test));
    runner.on('hook', (hook: Runnable) => this.#enterHook(hook));
    runner.on('hook end', (hook: Runnable) =>
      this.#placesOfHooks.has(hook) ? this.#leaveNow() : tests.session.noteStep(),
    );
    runner.on('fail', (_: unknown, error: unknown) => this.#noteFailure(error));
    runner.on('retry', (test: Test) => (this.#retried = this.#originalOf(test)));
    runner.on('retry', (test: Test, error: unknown) => test !== this.#repeated && this.#noteFailure(error));
    // A test that calls this.skip() has not come to its clean-up.
    runner.on('pending', (test: Test) => this.#running?.place === this.#placeOf(test) && this.#noteFailure('skipped'));
    runner.on('suite end', () => this.#leaveNow());
    runner.once('end', () => this.#ownHooks.forEach(([hooks, hook]) => hooks.splice(hooks.indexOf(hook) >>> 0, 1)));
  }

  /** A retry runs a copy, which in Mocha 7.0.0 does not know its original. */
  #originalOf(test: Test): Test {
    return test.retriedTest?.() ?? (test.currentRetry() > 0 ? this.#retried : undefined) ?? test;
  }

  #placeOf(test: Test): Place {
    return this.tests.places.of(this.#originalOf(test), 'test');
  }

  #declare(suite: Suite): void {
    const { tests } = this;
    const scopeFor = (file: string | undefined): object => (suite.root ? tests.fileAt(file) : suite);
    for (const kind of HOOK_KINDS) {
      for (const hook of suite.getHooks(kind)) {
        if (this.#ownHooks.some(([, own]) => own === hook)) continue;
        this.#placesOfHooks.set(hook, tests.places.of(scopeFor(this.surroundings.filesOfHooks.get(hook)), kind));
      }
    }
    for (const test of suite.tests) if (!tests.places.has(test)) tests.addTest(test, test.title, scopeFor(test.file));
    for (const child of suite.suites) {
      if (!tests.places.has(child)) tests.places.addSuite(child, child.title, scopeFor(child.file));
      this.#declare(child);
    }
  }

  #start(root: Suite): void {
    this.#declare(root);
    const add = (kind: 'afterEach' | 'afterAll', work: () => Promise<void> | undefined): void => {
      root[kind](TITLE, work);
      const hooks = root.getHooks(kind);
      this.#ownHooks.push([hooks, hooks.at(-1) as Runnable]);
      hooks.at(-1)?.timeout(0);
    };
    add('afterEach', () => this.#leaveTest());
    add('afterAll', () => (this.#leaveNow(), this.surroundings.finish()));
  }

  #prepare(suite: Suite): void {
    this.#leaveNow();
    const hooks = ALL_HOOKS.flatMap((kind) => suite.getHooks(kind));
    for (const { fn } of [...suite.tests, ...hooks]) this.#functions.push(fn);
    if (!this.surroundings.isRerun) return;
    suite.bail(false);
    for (const hook of hooks) {
      const place = this.#placesOfHooks.get(hook);
      if (!place || !this.tests.mustSkip(place)) continue;
      this.#placesOfHooks.delete(hook);
      hook.run = (done) => done();
    }
    // Mocha passes pending tests by recursion, so some thousands in a row would overflow its stack.
    suite.tests = suite.tests.filter((test) => !test.pending && !this.tests.mustSkip(this.#placeOf(test)));
  }

  #enter(place: Place, runnable: Runnable): void {
    this.#leaveNow();
    this.#running = { place, failed: false };
    this.tests.enter(place);
    const { patience } = this.tests.session;
    if (patience > 1) runnable.timeout(patience * runnable.timeout());
  }

  #enterHook(hook: Runnable): void {
    const place = this.#placesOfHooks.get(hook);
    if (place) this.#enter(place, hook);
  }

  #enterTest(test: Test): void {
    // A hook may have added it.
    if (!this.tests.places.has(this.#originalOf(test))) this.#declareFrom(test.parent);
    const place = this.#placeOf(test);
    if (this.tests.session.repeater?.beforeRun(place) && test !== this.#repeated) this.#repeat(test);
    this.#enter(place, test);
  }

  #declareFrom(suite: Suite & { parent?: Suite }): void {
    if (suite.parent) this.#declareFrom(suite.parent);
    else this.#declare(suite);
  }

  /** Mocha runs a test again, with its hooks, for as long as it seems to fail and to have retries left. */
  #repeat(test: Test): void {
    const run = test.run.bind(test);
    this.#repeated = Object.assign(test, { retries: () => Infinity, clone: () => test });
    test.run = (done) =>
      run((error) => {
        if (error) this.#noteFailure(error);
        done(new Error('This test is being repeated.'));
      });
  }

  #noteFailure(error: unknown): void {
    const timedOut = (error as { code?: string } | undefined)?.code === 'ERR_MOCHA_TIMEOUT';
    if (this.#running) Object.assign(this.#running, { failed: true, timedOut, failure: textOf(error) });
  }

  #leaveTest(): Promise<void> | undefined {
    const [running, repeated] = [this.#running, this.#repeated];
    if (running?.place.kind !== 'test') return undefined;
    this.#running = undefined;
    const leaving = this.tests.leave(running.place, running);
    return repeated ? this.#afterRepeat(repeated, leaving, running.failure) : leaving;
  }

  async #afterRepeat(test: Test, leaving: Promise<void> | undefined, failure: string | undefined): Promise<void> {
    await leaving;
    if (await this.tests.session.repeater?.afterRun(failure)) return;
    test.pending = true;
    this.#repeated = undefined;
  }

  /** Also for a test whose last hook was not reached. */
  #leaveNow(): void {
    if (this.#running) this.tests.leaveNow(this.#running.place, this.#running);
    this.#running = undefined;
  }
}
