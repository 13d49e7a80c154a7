import type { TestResult } from '@jest/test-result';
import type { Circus } from '@jest/types';
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { underPlace } from '../../messages/places';
import { TOP_LEVEL, type Place } from '../../records/run';
import type { FileResult, FileSession, RunnerHooks } from '../../session/file-session';
import type { FurtherRuns } from './further-runs';
import { TestClock } from './test-clock';
import { installJestApi, type CircusListener } from './test-runner';

/** Jest's complaint that the body of a `test.failing` threw nothing. */
const isUnexpectedPass = (test: Circus.TestEntry, error: Circus.TestError): boolean =>
  test.failing && Array.isArray(error) && error[0] === test.asyncError;

const ownErrors = (test: Circus.TestEntry): Circus.TestError[] =>
  test.errors.filter((error) => !isUnexpectedPass(test, error));

function failedByItself(test: Circus.TestEntry): boolean {
  const others = ownErrors(test);
  const threwAsExpected = test.failing && others.length === test.errors.length;
  return threwAsExpected || others.length > 0;
}

/** What it takes to fail a test after Jest has made its result. */
export interface DeclaredTest {
  placeId: string;
  frame: string;
  expectsFailure: boolean;
}

/** Where some tests are due for further runs, `declared` has an entry for each of `testResults`. */
export type JestResult = TestResult & { declared?: DeclaredTest[] };

/**
 * The one JavaScript frame is where the place was declared, so that editors show the failure there. Without any frame,
 * Jest would take all but the first line of the message for a stack.
 */
function frameOf(declared: Circus.TestEntry | Circus.Hook | undefined, path: string): string {
  const frames = String((declared?.asyncError as Error | undefined)?.stack).match(/\n\s+at .*/g) ?? [];
  return frames.find((each) => each.includes(path)) ?? `\n    at ${path}:1:1`;
}

/** Jest quotes the source of a frame only if its path is absolute, and would show no more than the line of `test(`. */
function withoutCodeFrame(frame: string, path: string): string {
  try {
    return frame.replace(path, () => relative(process.cwd(), path));
  } catch {
    // A test has removed the current folder.
    return frame;
  }
}

/** In the order of Jest's results. */
function testsIn({ children }: Circus.DescribeBlock): Circus.TestEntry[] {
  return children.flatMap((child) => (child.type === 'test' ? child : testsIn(child)));
}

/** Turns the events of jest-circus for one test file into the places of a session, and its failures into errors. */
export class CircusFile implements CircusListener {
  readonly #session: FileSession;
  readonly #tests = new Map<Place, Circus.TestEntry>();
  readonly #clock: TestClock;
  /** From the text that Jest prints for a failure to the one for editors, whose frame has the whole path. */
  readonly #forEditors = new Map<string, string>();
  #sandbox!: typeof globalThis;
  #sourceMaps: Map<string, string> | undefined;
  #result: FileResult | undefined;
  #testsGivenUp = 0;
  #declared: DeclaredTest[] | undefined;
  #furtherRuns: FurtherRuns | undefined;

  constructor(
    open: (hooks: RunnerHooks) => FileSession,
    private readonly onEnd: (result: FileResult | undefined) => void,
  ) {
    this.#session = open({
      untimed: (work) => this.#clock.stoppedDuring(work),
      sourceMapOf: (file) => {
        const mapFile = this.#sourceMaps?.get(file);
        return mapFile && readFileSync(mapFile, 'utf8');
      },
    });
    this.#clock = new TestClock(this.#session);
  }

  async around(
    sandbox: typeof globalThis,
    sourceMaps: Map<string, string>,
    run: () => Promise<TestResult>,
  ): Promise<JestResult> {
    const { repeater } = this.#session;
    if (repeater) {
      const { FurtherRuns } = module.require('./further-runs') as typeof import('./further-runs');
      this.#furtherRuns = new FurtherRuns(repeater, sandbox);
    }
    this.#sandbox = sandbox;
    this.#sourceMaps = sourceMaps;
    try {
      const results = await this.#clock.lendTo(sandbox, run);
      // Under --collectTests, the file is loaded and never run.
      if (this.#session.current) this.#result = await this.#session.finish();
      for (const test of results.testResults) {
        test.failureMessages = test.failureMessages.map((text) => this.#forEditors.get(text) ?? text);
      }
      return this.#declared ? { ...results, declared: this.#declared } : results;
    } catch (error) {
      throw await this.#withFindings(error);
    } finally {
      this.onEnd(this.#result);
    }
  }

  handle(event: Circus.Event, state: Circus.State): Promise<void> | void {
    const session = this.#session;
    switch (event.name) {
      case 'setup':
        installJestApi(this.#sandbox, session.checks, () => session.allowLeaks(state.currentDescribeBlock));
        return session.enter(TOP_LEVEL);
      case 'run_start':
        this.#addSuite(state.rootDescribeBlock);
        return session.leave({ failed: false });
      case 'test_started':
        this.#furtherRuns?.beforeRun(event.test, session.places.of(event.test, 'test'));
        return session.enter(session.places.of(event.test, 'test'));
      case 'test_done':
        return this.#leaveTest(event.test);
      case 'run_describe_finish':
        return this.#furtherRuns?.afterSuite(event.describeBlock);
      case 'test_skip':
        return session.places.givesUpAt(session.places.of(event.test, 'test')) ? this.#giveUp() : undefined;
      case 'hook_start':
        if (event.hook.type !== 'beforeAll' && event.hook.type !== 'afterAll') return;
        return session.enter(session.places.of(event.hook.parent, event.hook.type));
      case 'hook_success':
      case 'hook_failure':
        return event.test ? undefined : session.leave({ failed: event.name === 'hook_failure' });
      case 'run_finish':
        return this.#finish(state);
    }
  }

  async #leaveTest(test: Circus.TestEntry): Promise<void> {
    await this.#session.leave({ failed: failedByItself(test) });
    await this.#furtherRuns?.afterRun(test, ownErrors(test));
  }

  #addSuite(block: Circus.DescribeBlock): void {
    const { places } = this.#session;
    if (block.parent) places.addSuite(block, block.name, block.parent);
    else places.addFile(block);
    if (places.isSkipped(places.of(block, 'afterAll')))
      block.hooks = block.hooks.filter(({ type }) => type !== 'afterAll');
    for (const child of block.children) {
      if (child.type === 'test') this.#addTest(child, block);
      else this.#addSuite(child);
    }
  }

  #addTest(test: Circus.TestEntry, block: Circus.DescribeBlock): void {
    const { places } = this.#session;
    places.addTest(test, test.name, block, test.failing);
    const place = places.of(test, 'test');
    this.#tests.set(place, test);
    // Jest leaves the snapshots of a skipped test alone.
    if (places.isSkipped(place)) test.mode = 'skip';
    // Jest runs no `beforeEach` or `afterEach` for a concurrent test, so one stays concurrent once it has started.
    if (test.concurrent) Object.defineProperty(test, 'concurrent', { get: () => this.#session.current === place });
  }

  #giveUp(): void {
    for (const test of this.#tests.values()) {
      if (test.status !== null || test.mode === 'skip' || test.mode === 'todo') continue;
      test.mode = 'skip';
      this.#testsGivenUp++;
    }
  }

  #toError(failure: string, declared: Circus.TestEntry | Circus.Hook | undefined, path: string): Error {
    const frame = frameOf(declared, path);
    const stack = failure + withoutCodeFrame(frame, path);
    this.#forEditors.set(stack, failure + frame);
    return Object.assign(new Error(failure), { stack });
  }

  /** Puts each failure where Jest will report it, and brings the statuses of the record into line with Jest's. */
  async #finish({ unhandledErrors, rootDescribeBlock }: Circus.State): Promise<void> {
    const { places } = this.#session;
    const result = (this.#result = await this.#session.finish());
    const { record, judgements } = result;
    if (this.#testsGivenUp > 0) {
      const message = places.describeGivingUp(this.#testsGivenUp);
      unhandledErrors.push(Object.assign(new Error(message), { stack: message }));
    }
    for (const { place, failures } of judgements.filter((judgement) => judgement.failures.length > 0)) {
      const test = this.#tests.get(place);
      // A test that was skipped for its crash becomes one that ran, so that the crash can fail it.
      if (test && places.hasCrashed(place)) Object.assign(test, { status: 'done', duration: 0 });
      if (test?.failing) test.errors = ownErrors(test);
      else if (test) test.errors.push(...failures.map((failure) => this.#toError(failure, test, record.path)));
      else {
        const block = places.scopeOf(place) as Circus.DescribeBlock | undefined;
        const hook = block?.hooks.find(({ type }) => type === place.kind);
        unhandledErrors.push(this.#toError(underPlace(place, failures.join('\n\n')), hook, record.path));
      }
    }
    for (const entry of record.tests) {
      const test = this.#tests.get(entry.place);
      if (test) entry.status = test.errors.length > 0 ? 'failed' : 'passed';
    }
    // Jest learns of a rejection that nobody handled only after the test has ended.
    result.toRepeat = result.toRepeat.filter(({ place }) => {
      const test = this.#tests.get(place);
      return test && ownErrors(test).length === 0;
    });
    if (result.toRepeat.length + result.toGuard.length === 0) return;
    this.#declared = testsIn(rootDescribeBlock).map((test) => ({
      placeId: places.idOf(places.of(test, 'test')),
      frame: frameOf(test, record.path),
      expectsFailure: test.failing,
    }));
  }

  /** A file that throws as it loads has no results, so what it did to the heap joins its error. */
  async #withFindings(error: unknown): Promise<unknown> {
    if (!this.#session.current) return error;
    const { judgements } = (this.#result = await this.#session.finish());
    const findings = judgements.flatMap(({ place, failures }) => failures.map((failure) => underPlace(place, failure)));
    if (findings.length === 0) return error;
    const { message = String(error), stack = '' } = Object(error) as Partial<Error>;
    return { message: [...findings, message].join('\n\n'), stack };
  }
}
