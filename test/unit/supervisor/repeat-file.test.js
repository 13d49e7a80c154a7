// The workers here are scripted, and no process is started.
const { repeatFile } = require('../../../dist/supervisor/repeat-file');

const FILE = { path: '/p/a.test.js', project: { rootDir: '/p' } };

const placeOf = (title, kind = 'test') => ({ kind, titles: [title], occurrence: 0 });
const at = (title, run, kind) => ({
  phase: 'running',
  place: placeOf(title, kind),
  placeId: title,
  further: run && { run, isOver: false },
});

const answers = (title) => (worker) => worker.onRepeated({ placeId: title, runs: 10, findings: [], failures: [] });
const ends = (worker) => worker.end(undefined);
const dies = (entry) => (worker) => worker.end({ entry, signal: 'SIGSEGV' });
const staysAt = (entry) => (worker) => (worker.entry = entry);

/** Repeats the tests `a` and `b`. Each script is what one worker does. */
async function repeat(...scripts) {
  const plans = [];
  const start = (plan, listeners) => {
    const worker = { ...listeners, kill: () => worker.end({ killed: true, entry: worker.entry }) };
    worker.ended = new Promise((resolve) => (worker.end = resolve));
    plans.push([plan.repeat, plan.skip].map((each) => each.map(({ placeId }) => placeId).join('')).join('-'));
    for (const step of scripts.shift()) step(worker);
    return worker;
  };
  const toRepeat = ['a', 'b'].map((title) => ({ place: placeOf(title), placeId: title }));
  const record = { tests: toRepeat.map(({ place }) => ({ place, findings: [] })), notices: [] };
  const ran = { file: FILE, plan: { skip: [] }, tookMs: 1000, start };
  await repeatFile(ran, { record, addFailures: () => [] }, toRepeat);
  return { plans, runs: record.tests.map(({ furtherRuns }) => furtherRuns), notices: record.notices };
}

let write;
beforeEach(() => (write = jest.spyOn(process.stderr, 'write').mockReturnValue(true)));
afterEach(() => {
  jest.useRealTimers();
  jest.restoreAllMocks();
});

test('the file runs again for a test that got no answer', async () => {
  expect(await repeat([answers('a'), ends], [answers('b'), ends])).toEqual({
    plans: ['ab-', 'b-'],
    runs: [10, 10],
    notices: [],
  });
});

test("a crash in a test's first turn counts only once no other test was repeated before it", async () => {
  expect(await repeat([answers('a'), dies(at('b', 1))], [dies(at('b', 1))])).toEqual({
    plans: ['ab-', 'b-'],
    runs: [10, undefined],
    notices: [expect.stringMatching(/"b" in a.test.js.*further run 1 crashed \(SIGSEGV\)/)],
  });
});

test('a test that crashes on the way is left out', async () => {
  const { plans, notices } = await repeat([dies(at('c'))], [answers('a'), answers('b'), ends]);
  expect({ plans, notices }).toEqual({ plans: ['ab-', 'ab-c'], notices: [] });
});

test.each([
  ['ends before them', ends],
  ['crashes in a hook', dies(at('suite', 0, 'beforeAll'))],
])('a file that %s is not tried again, and its tests are named', async (_what, step) => {
  expect((await repeat([step])).notices).toEqual([expect.stringMatching(/"a", "b" in a.test.js.*was not reached/)]);
});

test('a run that never returns is shown, and then ended', async () => {
  jest.useFakeTimers();
  const running = repeat([staysAt(at('a', 7))], [answers('b'), ends]);
  await jest.advanceTimersByTimeAsync(20_000);
  expect(await running).toEqual({
    plans: ['ab-', 'b-'],
    runs: [undefined, 10],
    notices: [expect.stringMatching(/"a" in a.test.js.*further run 7 hung/)],
  });
  expect(write).toHaveBeenCalledWith(expect.stringContaining('0 of 2 tests done, now in further run 7 of "a"'));
});

test('an interruption stops the run', async () => {
  await expect(repeat([(worker) => worker.kill()])).rejects.toThrow('The run was interrupted.');
});
