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
  onAfterRunTask?(test: Test): unknown;
  onBeforeTryTask?(test: Test, ...rest: unknown[]): unknown;
}

function outcomeOf({ result, fails }: Test): Outcome & { failure?: string } {
  // One that expects to fail is turned to `pass` once it has.
  const failed = result?.state !== 'pass' || fails === true;
  const failure = failed ? textOf(result?.errors?.at(-1) ?? { message: 'it was skipped' }) : undefined;
  return { failed, failure, timedOut: failure?.includes(' timed out in ') };
}

/**
 * Turns the hooks of Vitest's runner, for one test file, into places. The top level lasts to the file's end, and so takes
 * what is neither a test nor one of its hooks, such as `aroundAll` or a fixture of the file.
 */
export class VitestFile {
  /** With whether each has had a try. Several run at once only in a file that has loaded no addon by its start. */
  readonly #running = new Map<Test, boolean>();
  #repeated: { test: Test; goesOn: boolean } | undefined;

  /** All but `onBeforeRunSuite`. */
  static join(runner: TestRunner, fileOf: () => VitestFile | undefined): void {
    const { onAfterRunSuite, onBeforeRunTask, onBeforeTryTask, onAfterRunTask } = runner;
    runner.onBeforeRunTask = async (test) => {
      await onBeforeRunTask?.call(runner, test);
      fileOf()?.beforeTest(test);
    };
    runner.onBeforeTryTask = async (test, ...rest) => {
      await fileOf()?.beforeTry(test);
      await onBeforeTryTask?.call(runner, test, ...rest);
    };
    runner.onAfterRunTask = async (test) => {
      await fileOf()?.leave(test);
      await onAfterRunTask?.call(runner, test);
    };
    runner.onAfterRunSuite = async (suite) => {
      await onAfterRunSuite?.call(runner, suite);
      await fileOf()?.afterSuite(suite);
    };
  }

  constructor(
    private readonly tests: Tests,
    private readonly api: Api,
    private readonly finish: (topLevel: Outcome) => Promise<void>,
  ) {}

  async beforeSuite(suite: Suite): Promise<void> {
    this.#leaveSkipped();
    if (suite.filepath === undefined) return;
    this.#declare(suite, this.tests.fileAt());
    // Vitest does no more with a file that has thrown as it loaded, or that has no test to run.
    const failed = suite.result?.state === 'fail';
    if (failed || suite.mode === 'skip' || suite.mode === 'todo') await this.finish({ failed });
  }

  async afterSuite(suite: Suite): Promise<void> {
    this.#leaveSkipped();
    if (suite.filepath !== undefined) await this.finish({ failed: false });
  }

  beforeTest(test: Test): void {
    this.#leaveSkipped();
    if (!/^(?:run|queued)$/.test(test.mode) || test.result?.state === 'fail') return;
    const place = this.#placeOf(test);
    if (this.tests.mustSkip(place)) return void (test.mode = 'skip');
    if (this.tests.session.repeater?.beforeRun(place)) {
      const repeated = (this.#repeated = { test, goesOn: true });
      // Vitest reads the number of repeats once, and compares its counter with that before each run.
      Object.assign(test, { retry: 0, repeats: { valueOf: () => (repeated.goesOn ? Infinity : -1) } });
    }
    this.#enter(test);
  }

  async beforeTry(test: Test): Promise<void> {
    if (this.#running.get(test)) await this.leave(test);
    if (!this.#running.has(test)) this.#enter(test);
    this.#running.set(test, true);
    // These run after `afterEach`, the last one first.
    if (this.#repeated?.test === test) test.onFinished = [() => this.#afterRepeat(test), ...(test.onFinished ?? [])];
  }

  async leave(test: Test): Promise<void> {
    if (this.#running.delete(test)) await this.tests.leave(this.#placeOf(test), outcomeOf(test));
  }

  #placeOf(test: Test): Place {
    return this.tests.places.of(test, 'test');
  }

  #enter(test: Test): void {
    this.#running.set(test, false);
    this.tests.enter(this.#placeOf(test));
  }

  #declare(suite: Suite, scope: object, isConcurrent = false): void {
    const { tests } = this;
    const hooks = this.api.getHooks(suite);
    for (const kind of ['beforeAll', 'afterAll'] as const) {
      const own = hooks?.[kind] ?? [];
      own.push(...own.splice(0).map((hook) => this.#asPlace(hook, scope, kind)));
    }
    for (const task of suite.tasks) {
      const isSerialized = tests.mustSerialize && (isConcurrent || task.concurrent === true);
      if (isSerialized) task.concurrent = false;
      if (task.type === 'suite') {
        tests.places.addSuite(task, task.name, scope);
        this.#declare(task, task, isSerialized);
      } else {
        const place = tests.addTest(task, task.name, scope, task.fails);
        if (isSerialized && task.mode === 'run') tests.noteSerialized(place);
      }
    }
  }

  /** A hook carries its timeout in a property. One that runs before all may return what runs after all. */
  #asPlace(hook: Hook, scope: object, kind: 'beforeAll' | 'afterAll'): Hook {
    const { tests } = this;
    const place = tests.places.of(scope, kind);
    const apply = async (...call: Parameters<typeof Reflect.apply>): Promise<unknown> => {
      if (tests.mustSkip(place)) return undefined;
      this.#leaveSkipped();
      tests.enter(place);
      let failed = true;
      try {
        const result: unknown = await Reflect.apply(...call);
        failed = false;
        return typeof result === 'function' ? this.#asPlace(result as Hook, scope, 'afterAll') : result;
      } finally {
        await tests.leave(place, { failed });
      }
    };
    return new Proxy<Hook>(hook, { apply });
  }

  async #afterRepeat(test: Test): Promise<void> {
    const { failure } = outcomeOf(test);
    await this.leave(test);
    const goesOn = await this.tests.session.repeater?.afterRun(failure);
    Object.assign(this.#repeated ?? {}, { goesOn });
    Object.assign(test.result ?? {}, { state: 'pass', errors: undefined });
  }

  /** A test that skips itself gets to no further hook of the runner. */
  #leaveSkipped(): void {
    for (const test of this.#running.keys()) {
      if (test.mode === 'skip' && this.#running.delete(test))
        this.tests.leaveNow(this.#placeOf(test), { failed: true });
    }
  }
}
