const { TOP_LEVEL } = require('../../../dist/records/run');
const { FIRST_RUN } = require('../../../dist/session/places');
const { decide, explainSilence } = require('../../../dist/supervisor/reruns');

const FILES = ['earlier.test.js', 'a.test.js'].map((name) => ({ path: `/p/${name}`, project: { rootDir: '/p' } }));
const SETTLING = { phase: 'settling' };
const AT_TOP_LEVEL = { phase: 'running', place: TOP_LEVEL, placeId: 'topLevel' };

const at = (kind, title) => ({ phase: 'running', place: { kind, titles: [title], occurrence: 0 }, placeId: title });
const finished = (outcome, hasUnplacedMisuse = false) => ({ outcome, hasUnplacedMisuse });

function crashed(entry, cause = 'SIGSEGV', inFinalizer = false) {
  return { crash: { findings: [{ fingerprint: cause }], failures: [cause] }, entry, inFinalizer, files: FILES };
}

/** The plan of each run, and the decision after the last. Every attempt but that one must ask for another. */
function play(...attempts) {
  const plans = [];
  let decision = { action: 'rerun', reruns: { plan: FIRST_RUN } };
  for (const attempt of attempts) {
    expect(decision.action).toBe('rerun');
    const { skip, ...flags } = decision.reruns.plan;
    plans.push({ skip: skip.map(({ placeId }) => placeId), ...flags });
    decision = decide(decision.reruns, attempt);
  }
  return { plans, ...decision };
}

const plan = (skip, flags) => ({ skip, giveUp: false, settleEach: false, ...flags });
const reported = (outcome, runFailures = []) => ({ action: 'report', outcome, runFailures });

test('a file that lives to its end runs once', () => {
  expect(play(finished('first'))).toEqual({ plans: [plan([])], ...reported('first') });
});

test.each(['test', 'beforeAll', 'afterAll'])('a crash in a %s is skipped in the next run', (kind) => {
  const run = play(crashed(at(kind, 'a')), finished('second'));
  expect(run).toEqual({ plans: [plan([]), plan(['a'])], ...reported('second') });
});

test('the next run gets the place and the message of each crash, and the first plan stays as it was', () => {
  const { reruns } = play(crashed(at('test', 'a'), 'SIGABRT'), crashed(at('test', 'b'), 'SIGKILL'));
  expect(reruns.plan.skip).toMatchObject([
    { place: { titles: ['a'] }, failures: ['SIGABRT'] },
    { place: { titles: ['b'] }, failures: ['SIGKILL'] },
  ]);
  expect(FIRST_RUN.skip).toEqual([]);
});

test('a crash at the top level fails the file, with the crashes before it', () => {
  expect(play(crashed(at('test', 'a'), 'SIGABRT'), crashed(AT_TOP_LEVEL))).toMatchObject({
    action: 'fail',
    message: 'At the top level of the test file:\n\nSIGSEGV\n\nIn "a":\n\nSIGABRT',
    crashes: [{ place: { kind: 'test' } }, { place: TOP_LEVEL }],
  });
});

test('a worker that left no journal fails the file', () => {
  expect(play(crashed(undefined))).toMatchObject({ action: 'fail', message: "After the file's last test:\n\nSIGSEGV" });
});

describe.each([
  ['after the last test', crashed(SETTLING)],
  ['during a bystander', crashed(at('test', 'bystander'), 'SIGSEGV', true)],
])('a crash in a finalizer %s', (_when, first) => {
  const settled = (skip) => plan(skip, { settleEach: true });
  const UNPLACED = 'Found as finalizers ran, in the worker that ran a.test.js, earlier.test.js:\n\nSIGSEGV';

  test.each([
    ['in a finalizer', crashed(at('test', 'maker'), 'SIGABRT', true)],
    ['with the same cause', crashed(at('test', 'maker'), 'SIGSEGV')],
  ])('goes to the place where a run that settles crashes %s', (_how, second) => {
    const plans = [plan([]), settled([]), settled(['maker'])];
    expect(play(first, second, finished('third'))).toEqual({ plans, ...reported('third') });
  });

  test('fails the run where it does not come again', () => {
    expect(play(first, finished('second'))).toMatchObject(reported('second', [UNPLACED]));
  });

  test('is not explained by another crash', () => {
    const other = crashed(at('test', 'other'), 'SIGFPE');
    expect(play(first, other, finished('third'))).toMatchObject(reported('third', [UNPLACED]));
  });

  test('fails the file where it still comes after the last test', () => {
    const message = "After the file's last test:\n\nSIGSEGV";
    expect(play(first, crashed(SETTLING))).toMatchObject({ action: 'fail', message, crashes: [{ place: TOP_LEVEL }] });
  });
});

describe("a finalizer's misuse with no block", () => {
  test('is placed by one run that settles', () => {
    const plans = [plan([]), plan([], { settleEach: true })];
    expect(play(finished('first', true), finished('second', true))).toEqual({ plans, ...reported('second') });
  });

  test('stands as it first fell where it does not come again, even across a crash', () => {
    expect(play(finished('first', true), finished('second'))).toMatchObject(reported('first'));
    expect(play(finished('first', true), crashed(at('test', 'a')), finished('third'))).toMatchObject(reported('first'));
  });
});

describe('repeated crashes', () => {
  const crashes = (count) => Array.from({ length: count }, (_, index) => crashed(at('test', `t${index}`)));

  test('end in one last run, which gives up at the twentieth', () => {
    const { plans, outcome } = play(...crashes(20), finished('last'));
    expect(plans.map(({ giveUp }) => giveUp)).toEqual([...Array(20).fill(false), true]);
    expect([plans.at(-1).skip.length, outcome]).toEqual([20, 'last']);
  });

  test('fail the file where that run crashes too', () => {
    const { action, crashes: all } = play(...crashes(21));
    expect([action, all.length]).toEqual(['fail', 21]);
  });

  test('fail the file where the twentieth is in a hook, at which no run can give up', () => {
    const { action, message } = play(...crashes(19), crashed(at('beforeAll', 'suite')));
    expect([action, message]).toEqual(['fail', expect.stringMatching(/^In beforeAll of "suite":/)]);
  });
});

test.each([
  ['interrupted', true, at('test', 'a'), 0],
  ['neverStarted', false, { phase: 'starting' }, 0],
  ['neverStarted', false, { phase: 'idle' }, 0],
  ['diedIdle', false, { phase: 'idle' }, 1],
  ['crashed', false, at('test', 'a'), 0],
  ['crashed', false, undefined, 1],
])('a silent worker is %s where killed is %s, its journal %j, and it has run %i files', (why, killed, entry, files) => {
  expect(explainSilence({ killed, entry }, files)).toBe(why);
});
