import { textOf } from '../../messages/words';
import type { Place } from '../../records/run';
import type { Outcome, Tests } from '../script/tests';

// What we use of Vitest 3 to 5.
interface TaskBase {
  name: string;
  mode: string;
  concurrent?: boolean;
  result?: { state: string; errors?: { message?: string }[] };
}

interface Test extends TaskBase {
  type: 'test';
  fails?: boolean;
  retry?: unknown;
  repeats?: unknown;
  onFinished?: (() => unknown)[];
}

interface Suite extends TaskBase {
  type: 'suite';
  /** Only the suite that is the file has it. */
  filepath?: string;
  tasks: (Test | Suite)[];
}

type Hook = (...args: unknown[]) => unknown;

export interface Api {
  getHooks(suite: Suite): Record<'beforeAll' | 'afterAll', Hook[]> | undefined;
  beforeAll(hook: () => void): void;
}

export interface TestRunner {
  onBeforeRunSuite?(suite: Suite): unknown;
  onAfterRunSuite?(suite: Suite): unknown;
  onBeforeRunTask?(test: Test): unknown;
  onBeforeTryTask?(test: Test, ...rest: unknown[]): unknown;
}

function outcomeOf({ result }: Test): Outcome & { failure?: string } {
  const failed = result?.state !== 'pass';
  const failure = failed ? textOf(result?.errors?.at(-1) ?? { message: 'it was skipped' }) : undefined;
  return { failed, failure, timedOut: failure?.includes(' timed out in ') };
}

/** Turns the hooks of Vitest's runner, for one test file, into places. */
export class VitestFile {
  #running: { test: Test; place: Place } | undefined;
  #repeated: { test: Test; goesOn: boolean } | undefined;

  /** All but `onBeforeRunSuite`. */
  static join(runner: TestRunner, fileOf: () => VitestFile | undefined): void {
    const { onAfterRunSuite, onBeforeRunTask, onBeforeTryTask } = runner;
    runner.onBeforeRunTask = (test) => (fileOf()?.beforeTest(test), onBeforeRunTask?.call(runner, test));
    runner.onBeforeTryTask = (test, ...rest) => (
      fileOf()?.beforeTry(test),
      onBeforeTryTask?.call(runner, test, ...rest)
    );
    runner.onAfterRunSuite = async (suite) => {
      await onAfterRunSuite?.call(runner, suite);
      await fileOf()?.afterSuite(suite);
    };
  }

  constructor(
    private readonly tests: Tests,
    private readonly api: Api,
    private readonly leaveTopLevel: (outcome: Outcome) => void,
    private readonly finish: () => Promise<void>,
  ) {}

  async beforeSuite(suite: Suite): Promise<void> {
    this.#leaveStale();
    if (suite.filepath === undefined) return;
    const failed = suite.result?.state === 'fail';
    this.leaveTopLevel({ failed });
    this.#declare(suite, this.tests.fileAt());
    // Vitest does no more with a file that has thrown as it loaded.
    if (failed) await this.finish();
  }

  async afterSuite(suite: Suite): Promise<void> {
    this.#leaveStale();
    if (suite.filepath !== undefined) await this.finish();
  }

  beforeTest(test: Test): void {
    this.#leaveStale();
    const place = this.tests.places.of(test, 'test');
    if (this.tests.mustSkip(place)) test.mode = 'skip';
    else if (this.tests.session.repeater?.beforeRun(place)) {
      const repeated = (this.#repeated = { test, goesOn: true });
      // Vitest reads the number of repeats once, and compares its counter with that before each run.
      Object.assign(test, { retry: 0, repeats: { valueOf: () => (repeated.goesOn ? Infinity : -1) } });
    }
  }

  beforeTry(test: Test): void {
    this.#leaveStale();
    const place = this.tests.places.of(test, 'test');
    this.#running = { test, place };
    this.tests.enter(place);
    // These run after `afterEach`, the last one first.
    test.onFinished = [() => this.#afterTry(test, place), ...(test.onFinished ?? [])];
  }

  #declare(suite: Suite, scope: object, isConcurrent = false): void {
    const { tests } = this;
    const hooks = this.api.getHooks(suite);
    for (const kind of hooks ? (['beforeAll', 'afterAll'] as const) : []) {
      const own = hooks?.[kind] ?? [];
      own.push(...own.splice(0).map((hook) => this.#asPlace(hook, tests.places.of(scope, kind))));
    }
    for (const task of suite.tasks) {
      const overlaps = isConcurrent || task.concurrent === true;
      task.concurrent = false;
      if (task.type === 'suite') {
        tests.places.addSuite(task, task.name, scope);
        this.#declare(task, task, overlaps);
      } else {
        const place = tests.addTest(task, task.name, scope, task.fails);
        if (overlaps && task.mode === 'run') tests.noteSerialized(place);
      }
    }
  }

  /** A hook carries its timeout in a property. */
  #asPlace(hook: Hook, place: Place): Hook {
    const { tests } = this;
    const apply = async (...call: Parameters<typeof Reflect.apply>): Promise<unknown> => {
      if (tests.mustSkip(place)) return undefined;
      this.#leaveStale();
      tests.enter(place);
      let failed = true;
      try {
        const result: unknown = await Reflect.apply(...call);
        failed = false;
        return result;
      } finally {
        await tests.leave(place, { failed });
      }
    };
    return new Proxy<Hook>(hook, { apply });
  }

  async #afterTry(test: Test, place: Place): Promise<void> {
    const outcome = outcomeOf(test);
    this.#running = undefined;
    await this.tests.leave(place, outcome);
    if (this.#repeated?.test !== test) return;
    this.#repeated.goesOn = (await this.tests.session.repeater?.afterRun(outcome.failure)) ?? false;
    if (test.result) Object.assign(test.result, { state: 'pass', errors: undefined });
  }

  /** A test that skips itself may not get to its last hook. */
  #leaveStale(): void {
    if (this.#running) this.tests.leaveNow(this.#running.place, { failed: true });
    this.#running = undefined;
  }
}
