// Turns the events of tape's tests into places. A subtest interrupts its parent.
import type { EventEmitter } from 'node:events';
import { TOP_LEVEL, type Place } from '../../records/run';
import type { ScriptProcess } from '../script/script-process';
import type { Tests } from '../script/tests';

/** What we use of a test of tape 4 or 5. */
interface Test extends EventEmitter {
  constructor: new (name: string, options: object, body: unknown) => Test;
  name: string;
  _cb?: unknown;
  _skip: unknown;
  _timeout?: number;
  _timedOut?: boolean;
  run(): void;
}

type Result = string | { ok: boolean; todo?: unknown; name?: string };

/** The file that tape's command is loading. A script that is run by itself is the only file. */
let loadedFile: string | undefined;
/** The next test waits for this. Tape starts one in the very call that ends the last, so mostly there is nothing. */
let unfinished: Promise<void> | undefined;

/** In tape 4, the command requires each file itself. Their top levels then count as loading. */
function findFileOfOldCommand(): string | undefined {
  const { filename = '', children = [] } = require.main ?? {};
  return filename.endsWith('/bin/tape') ? children.findLast(({ loaded }) => !loaded)?.filename : undefined;
}

function takeOver(script: ScriptProcess, path: string): Tests {
  const { relaunch } = script.started;
  return script.takeOver({ name: 'tape', isOneFile: loadedFile === undefined, relaunch }, path);
}

function holdNextFor(work: Promise<void> | undefined): void {
  if (!work) return;
  const all = Promise.all([unfinished, work]).then(() => void (unfinished === all && (unfinished = undefined)));
  unfinished = all;
}

function onFailure(test: Test, note: (message: string) => void): void {
  test.on(
    'result',
    (result: Result) => typeof result !== 'string' && !result.ok && note(result.name ?? 'an assertion'),
  );
}

/** Nothing hears of the copy's results but we. */
function runCopy(test: Test): Promise<string | undefined> {
  const copy = new test.constructor(test.name, { timeout: test._timeout }, test._cb);
  let failure: string | undefined;
  onFailure(copy, (message) => (failure ??= message));
  return new Promise((resolve) => {
    copy.once('end', () => resolve(failure));
    copy.run();
  });
}

function begin(tests: Tests, test: Test, place: Place, run: () => void): void {
  // From the first test on, what runs between tests is the last one's, such as the code after its `t.end()`.
  tests.leaveNow(TOP_LEVEL, { failed: false });
  const skip = (): void => {
    test._skip ||= true;
    run();
  };
  if (test._skip || !test._cb || tests.mustSkip(place)) return test._cb ? skip() : run();
  const repeating = tests.repeat(place, () => runCopy(test));
  if (repeating) {
    holdNextFor(repeating);
    return void unfinished?.then(skip);
  }
  let failed = false;
  onFailure(test, () => (failed = true));
  test.prependOnceListener('end', () => holdNextFor(tests.leave(place, { failed, timedOut: test._timedOut })));
  tests.enter(place);
  if (test._timeout) test._timeout *= tests.session.patience;
  run();
}

function adopt(tests: Tests, test: Test, parent: object): void {
  const place = tests.addTest(test, test.name, parent);
  const run = test.run.bind(test);
  const start = (): void => (unfinished ? void unfinished.then(start) : begin(tests, test, place, run));
  test.run = start;
  test.on('test', (subtest: Test) => adopt(tests, subtest, test));
}

export function attachToTape(script: ScriptProcess, module: NodeJS.Module): void {
  const { prototype } = module.exports as { prototype?: { push?(this: object, test: Test): void } };
  const push = prototype?.push;
  if (!push) return;
  // A test may make a harness of its own, to try some tests of its own.
  const isNested = new WeakMap<object, boolean>();
  prototype.push = function (test) {
    if (!isNested.has(this)) isNested.set(this, script.tests?.isInTest === true);
    if (!isNested.get(this)) {
      loadedFile = findFileOfOldCommand() ?? loadedFile;
      const tests = script.tests ?? takeOver(script, loadedFile ?? script.started.script);
      adopt(tests, test, tests.fileAt(loadedFile));
    }
    push.call(this, test);
  };
}

/** The command loads each test file through this module's function. */
export function attachToTapeCommand(script: ScriptProcess, module: NodeJS.Module): void {
  const load = module.exports as (file: string) => Promise<unknown> | undefined;
  module.exports = (file: string): Promise<unknown> | undefined => {
    loadedFile = file;
    const leave = takeOver(script, file).enterFile(file);
    const loading = load(file);
    return loading ? loading.then(() => leave({ failed: false })) : void leave({ failed: false });
  };
}
