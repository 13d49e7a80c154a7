// Turns the tests, suites and hooks of node:test into places. A subtest interrupts its parent, and each the top level.
import { executionAsyncResource } from 'node:async_hooks';
import { isPromise } from 'node:util/types';
import { textOf } from '../../messages/words';
import type { Place } from '../../records/run';
import type { ScriptProcess } from '../script/script-process';
import type { Outcome, Tests } from '../script/tests';
import { TestTimers } from './test-timers';

/** What we use of the class that Node 20 to 26 have for all three. */
interface Test {
  constructor: new (options: object) => Test;
  name: string;
  parent: Test | null;
  loc?: { file?: string };
  fn: unknown;
  timeout: number | null;
  concurrency: number;
  activeSubtests: number;
  skipped: boolean;
  cancelled: boolean;
  error: (Error & { failureType?: string }) | null;
  reportedType?: string;
  /** These two are a hook's. */
  hookType?: string;
  parentTest?: Test | null;
  run(this: Test): Promise<void>;
  postRun(this: Test, ...args: unknown[]): void;
}

const KINDS: Partial<Record<string, Place['kind']>> = { before: 'beforeAll', after: 'afterAll' };

const isSuite = (test: Test): boolean => test.reportedType === 'suite';
const isRoot = (test: Test): boolean => test.parent === null && test.hookType === undefined;
/** A whole file, which run() has another process run. */
const isFile = (test: Test): boolean => test.constructor.name === 'FileTest';

function outcomeOf({ error }: Test): Outcome {
  return { failed: error !== null, timedOut: error?.failureType === 'testTimeoutFailure' };
}

class NodeTestHost {
  readonly #entered = new WeakMap<Test, Place>();
  readonly #leaving = new WeakMap<Test, Promise<void>>();
  readonly #wasConcurrent = new WeakSet<Test>();
  readonly #timers = new TestTimers();
  /** Without isolation, one process loads all files. */
  readonly #hasManyFiles = process.execArgv.includes('--test');
  #isRepeating = false;
  #rootHooks = 0;
  readonly #waiting: (() => void)[] = [];

  constructor(
    private readonly script: ScriptProcess,
    private readonly original: Pick<Test, 'run' | 'postRun'>,
  ) {}

  takeOver(first: Test | undefined): Tests {
    const { relaunch, script } = this.script.started;
    const host = {
      name: 'node:test',
      isOneFile: !this.#hasManyFiles,
      relaunch,
      allowLeaksInSuite: () => this.#allowLeaks(),
    };
    return this.script.takeOver(host, (this.#hasManyFiles && first?.loc?.file) || script);
  }

  run(test: Test): Promise<void> {
    const place = this.#placeOf(test);
    if (!place || test.skipped) return this.original.run.call(test);
    const tests = this.#tests(test);
    const skip = (): Promise<void> =>
      this.original.run.call(Object.assign(test, { skipped: true, fn: () => undefined }));
    if (tests.mustSkip(place)) return skip();
    if (place.kind === 'test') this.#noteIfSerialized(test, place);
    const repeating = tests.repeat(place, () => this.#runCopy(test));
    if (repeating) return this.#occupy(test, repeating).then(skip);

    // A test starts, and then waits for the root's `before`.
    if (place.kind === 'test' && this.#rootHooks > 0)
      this.#waiting.push(() => this.#entered.has(test) && tests.enter(place));
    else tests.enter(place);
    if (test.timeout) test.timeout *= tests.session.patience;
    if (place.kind !== 'test') return this.#runHook(test, place);
    this.#entered.set(test, place);
    return this.original.run.call(test).then(() => this.#leaving.get(test));
  }

  /** It reports the test and starts the next. */
  postRun(test: Test, args: unknown[]): void {
    const place = this.#entered.get(test);
    const report = (): void => this.original.postRun.apply(test, args);
    this.#entered.delete(test);
    if (!place) return (this.#placeOf(test), report());
    // A parent that cancels its subtests reads their results at once.
    if (test.cancelled && !outcomeOf(test).timedOut)
      return (this.#tests(test).leaveNow(place, outcomeOf(test)), report());
    const leaving = this.#tests(test).leave(place, outcomeOf(test));
    if (leaving) this.#leaving.set(test, leaving.then(report));
    else report();
  }

  /** Node then lets as many of its siblings start as their parent's concurrency allows. */
  beforeStart(test: Test, parent: Test): void {
    this.#timers.watch(test, isSuite(test));
    if (isSuite(parent)) this.#timers.take(parent);
    if (parent.concurrency <= 1 || isRoot(parent) || !this.#tests(parent).mustSerialize) return;
    parent.concurrency = 1;
    this.#wasConcurrent.add(parent);
  }

  /** The root's `before` starts as it is declared, and the rest of the top level must not pass for a part of it. */
  async #runHook(hook: Test, place: Place): Promise<void> {
    const tests = this.#tests(hook);
    let isOver = false;
    const apply = (...call: Parameters<typeof Reflect.apply>): unknown => {
      const result: unknown = Reflect.apply(...call);
      if (tests.session.needsTurn) return result;
      tests.leaveNow(place, { failed: false });
      const takesCallback = call[0].length > 1;
      if (takesCallback || isPromise(result)) queueMicrotask(() => isOver || tests.enter(place));
      return result;
    };
    const isRoots = place.kind === 'beforeAll' && isRoot(hook.parentTest as Test);
    if (isRoots) {
      hook.fn = new Proxy(hook.fn as object, { apply });
      this.#rootHooks++;
    }
    await this.original.run.call(hook);
    isOver = true;
    await tests.leave(place, outcomeOf(hook));
    if (isRoots && --this.#rootHooks === 0) for (const enter of this.#waiting.splice(0)) enter();
  }

  /** One after the other, such tests would not fit the timeouts around them. So those start anew with each. */
  #noteIfSerialized(test: Test, place: Place): void {
    let isSerialized = false;
    for (let outer = test.parent; outer; outer = outer.parent) {
      isSerialized ||= this.#wasConcurrent.has(outer);
      if (isSerialized) this.#timers.restart(outer);
    }
    if (isSerialized) this.#tests(test).noteSerialized(place);
  }

  #tests(test: Test): Tests {
    return this.script.tests ?? this.takeOver(test);
  }

  #scopeOf(test: Test, child: Test): object {
    const tests = this.#tests(child);
    if (isRoot(test)) return tests.fileAt(this.#hasManyFiles ? child.loc?.file : undefined);
    if (!tests.places.has(test)) {
      const parent = this.#scopeOf(test.parent as Test, test);
      if (isSuite(test) && !test.skipped) tests.places.addSuite(test, test.name, parent);
      else tests.addTest(test, test.name, parent);
    }
    return test;
  }

  /** The hooks of a test, and those around each, are a part of that test. */
  #placeOf(test: Test): Place | undefined {
    if (isRoot(test) || isFile(test) || this.#isRepeating) return undefined;
    const { hookType, parentTest } = test;
    const scope = hookType === undefined ? test : parentTest;
    const kind = hookType === undefined ? 'test' : KINDS[hookType];
    if (!scope || !kind || (kind !== 'test' && !isSuite(scope) && !isRoot(scope))) return undefined;
    const declared = this.#scopeOf(scope, test);
    return isSuite(test) ? undefined : this.#tests(test).places.of(declared, kind);
  }

  /** Keeps the test's siblings from starting. */
  async #occupy({ parent }: Test, work: Promise<void>): Promise<void> {
    (parent as Test).activeSubtests++;
    await work;
    (parent as Test).activeSubtests--;
  }

  /** The copy runs with the hooks of the test's parent, and is never reported. */
  async #runCopy({ constructor, fn, name, parent, timeout }: Test): Promise<string | undefined> {
    const copy = new constructor({ fn, name, parent, timeout: timeout ?? undefined, only: true });
    copy.postRun = () => void (parent as Test).activeSubtests--;
    Object.assign(copy, { fn, skipped: false });
    this.#isRepeating = true;
    await this.original.run.call(copy);
    this.#isRepeating = false;
    (copy as { mock?: { reset(): void } }).mock?.reset();
    return copy.error ? textOf(copy.error.cause ?? copy.error) : undefined;
  }

  /** The function of a suite runs with that suite as its async resource. */
  #allowLeaks(): void {
    const resource = executionAsyncResource() as Partial<Test>;
    const suite = resource.reportedType === 'suite' ? (resource as Test) : undefined;
    this.script.tests?.session.allowLeaks(suite && this.#scopeOf(suite, suite));
  }
}

/** `first` is a test whose constructor has only begun. */
export function attachToNodeTest(script: ScriptProcess, first: object): void {
  let prototype = Object.getPrototypeOf(first) as Test;
  while (prototype.constructor.name !== 'Test') prototype = Object.getPrototypeOf(prototype) as Test;
  const { run, postRun, start } = prototype as Test & { start(this: Test): Promise<void> };
  const host = new NodeTestHost(script, { run, postRun });
  if (!isFile(first as Test) && !process.execArgv.includes('--test')) host.takeOver(undefined);
  Object.assign(prototype, {
    start(this: Test) {
      if (this.parent && !isFile(this)) host.beforeStart(this, this.parent);
      return start.call(this);
    },
    run(this: Test) {
      return host.run(this);
    },
    postRun(this: Test, ...args: unknown[]) {
      host.postRun(this, args);
    },
  });
}
