// What a real core shows only on a very large heap or across files is played here by a scripted one.
const { ScanError } = require('../../dist/core/leaks');
const { FileSession } = require('../../dist/session/file-session');
const { History } = require('../../dist/session/file-state');
const { FIRST_RUN } = require('../../dist/session/places');
const { findLateMisuse } = require('../../dist/session/process/checked-process');

const OPTIONS = { leaks: 'lost', guardPages: 'sample', suppressions: [], reports: [] };
const NOTHING = { blocks: 0, bytes: 0 };

function scriptedCore() {
  let now = 0;
  const core = {
    history: new History(),
    pending: [],
    alive: [],
    skipsRoutineChecks: false,
    beginFile() {},
    hasAddons: () => true,
    snapshot: () => ++now,
    renewBudgets() {},
    openMeter: () => ({ close: () => ({ ...NOTHING, peakBytes: 0, nativeCalls: 0, sites: [], ownThread: NOTHING }) }),
    check(depth) {
      const complete = depth !== 'routine' || !core.skipsRoutineChecks;
      const misuse = complete ? core.pending.splice(0).map((each) => ({ ...each, mark: now + 1 })) : [];
      return { misuse, complete, live: NOTHING };
    },
    findLeaks: jest.fn(async () => core.alive),
    keepRetained() {},
    liveGroups: () => [],
    openDescriptors: () => [],
    mayBeWaiting: () => false,
    modules: () => [],
    takeNotices: () => [],
    stack: jest.fn(() => []),
    caller: () => [],
    makeBlock: () => ({
      size: 8,
      allocator: 'malloc',
      freed: false,
      mark: now + 1,
      made: { site: 1, caller: 0 },
      released: { site: 0, caller: 0 },
      seldomRead: false,
    }),
    damage: (block, inFinalizer = false) =>
      core.pending.push({ code: 'ALLOVF', access: 'write', count: 1, offset: 8, inFinalizer, block }),
  };
  return core;
}

const PROJECT = { id: '1', rootDir: '/project', options: OPTIONS };
const ROOT_SUITE = {};

function openFile(core, { name = 'a.test.js', plan = FIRST_RUN, journal = () => {} } = {}) {
  const none = () => [];
  const parts = { core, history: core.history, supervisor: { journal }, spawns: {}, threadNotices: none };
  const file = { path: `/project/${name}`, project: PROJECT };
  const session = new FileSession({ ...parts, spareDescriptors: { release() {} } }, file, plan, {});
  session.places.addFile(ROOT_SUITE);
  return session;
}

function addTest({ places }, title, { suite = ROOT_SUITE, expectsFailure = false } = {}) {
  const scope = {};
  places.addTest(scope, title, suite, expectsFailure);
  return places.of(scope, 'test');
}

async function visit(session, place, body) {
  session.enter(place);
  await body();
  await session.leave({ failed: false });
}

async function finish(session) {
  const { judgements, runFailures } = await session.finish();
  const failing = judgements.filter(({ failures }) => failures.length > 0);
  return {
    runFailures,
    failures: Object.fromEntries(
      failing.map(({ place, failures }) => [place.titles[0] ?? place.kind, failures.join()]),
    ),
  };
}

async function runFile(core, tests, name) {
  const session = openFile(core, { name });
  for (const [title, body] of Object.entries(tests)) await visit(session, addTest(session, title), body);
  return finish(session);
}

const idle = () => {};

const ALIVE = { interval: 0, site: 1, caller: 0, resource: 'block', allocator: 'malloc', blocks: 1, bytes: 8 };

test('a file is scanned once, and a stack is asked for only where a block is lost', async () => {
  const core = scriptedCore();
  core.alive = [{ ...ALIVE, state: 'retained' }];
  expect(await runFile(core, { a: idle, b: idle })).toEqual({ failures: {}, runFailures: [] });
  expect(core.findLeaks).toHaveBeenCalledTimes(1);
  expect(core.stack).not.toHaveBeenCalled();

  core.alive = [{ ...ALIVE, state: 'lost' }];
  expect((await runFile(core, { a: idle, b: idle })).failures).toEqual({ a: expect.stringContaining('8 bytes lost') });
  expect(core.stack).toHaveBeenCalledWith(ALIVE.site);
});

test('where no scan can be made, the tests keep their other verdicts and the run fails', async () => {
  const core = scriptedCore();
  core.findLeaks.mockRejectedValue(new ScanError('No leak was sought.'));
  expect(await runFile(core, { a: () => core.damage(core.makeBlock()), b: idle })).toEqual({
    failures: { a: expect.stringContaining('ALLOVF') },
    runFailures: ['In a.test.js: No leak was sought.'],
  });
});

test('damage to an old block fails the test that did it', async () => {
  const core = scriptedCore();
  let block;
  const { failures } = await runFile(core, {
    a: () => (block = core.makeBlock()),
    b: () => core.damage(block),
    c: idle,
  });
  expect(failures).toEqual({ b: expect.stringContaining('ALLOVF') });
});

test('where checks were skipped, it fails the file and names the range of tests', async () => {
  const core = scriptedCore();
  let block;
  const { failures } = await runFile(core, {
    a: () => (block = core.makeBlock()),
    b: () => (core.skipsRoutineChecks = true),
    c: () => core.damage(block),
    d: idle,
  });
  expect(failures).toEqual({ topLevel: expect.stringContaining('between the start of "b" and the end of "d"') });
});

test('the range begins no earlier than the block', async () => {
  const core = scriptedCore();
  core.skipsRoutineChecks = true;
  const { failures } = await runFile(core, { a: idle, b: () => core.damage(core.makeBlock()) });
  expect(Object.keys(failures)).toEqual(['b']);
});

test("a finalizer's misuse after its file was reported names that file", async () => {
  const core = scriptedCore();
  let block;
  await runFile(core, { a: () => (block = core.makeBlock()) }, 'first.test.js');
  const late = [expect.stringMatching(/^Found after first.test.js was reported[^]*ALLOVF/)];
  expect(await runFile(core, { b: () => core.damage(block, true) }, 'second.test.js')).toEqual({
    failures: {},
    runFailures: late,
  });

  core.damage(block, true);
  expect((await findLateMisuse({ core, history: core.history })).failures).toEqual(late);
});

test('the findings of a test that expects to fail are recorded as expected', async () => {
  const core = scriptedCore();
  const session = openFile(core);
  await visit(session, addTest(session, 'a', { expectsFailure: true }), () => core.damage(core.makeBlock()));
  await visit(session, addTest(session, 'b'), () => core.damage(core.makeBlock()));
  const { record } = await session.finish();
  expect(record.tests.map(({ findings }) => findings.map(({ verdict }) => verdict))).toEqual([['expected'], ['fails']]);
});

test("allowLeaks in a suite's last hook covers the tests before it, and no others", async () => {
  const core = scriptedCore();
  const session = openFile(core);
  const suite = {};
  session.places.addSuite(suite, 'allowed', ROOT_SUITE);
  await visit(session, addTest(session, 'inside', { suite }), idle);
  await visit(session, addTest(session, 'outside'), idle);
  await visit(session, session.places.of(suite, 'afterAll'), () => session.allowLeaks(ROOT_SUITE));
  core.alive = [0, 1].map((interval) => ({ ...ALIVE, interval, state: 'lost' }));
  expect(Object.keys((await finish(session)).failures)).toEqual(['outside']);
});

describe('a second run', () => {
  function declare(plan, titleOfFirst = 'first') {
    const session = openFile(scriptedCore(), { plan });
    const { places } = session;
    const suite = {};
    const first = addTest(session, titleOfFirst);
    places.addSuite(suite, 'suite', ROOT_SUITE);
    const hooks = { beforeAll: places.of(suite, 'beforeAll'), afterAll: places.of(suite, 'afterAll') };
    const byName = { first, ...hooks, inner: addTest(session, 'inner', { suite }), last: addTest(session, 'last') };
    const those = (holds) => Object.keys(byName).filter((name) => holds(byName[name]));
    return { session, places, byName, those };
  }

  function planAfter(crashed, more) {
    const { places, byName } = declare(FIRST_RUN);
    const crashIn = (place) => ({ place, placeId: places.idOf(place), findings: [], failures: ['It crashed.'] });
    return JSON.parse(JSON.stringify({ ...FIRST_RUN, skip: crashed.map((name) => crashIn(byName[name])), ...more }));
  }

  test.each([
    ['first', ['first']],
    ['beforeAll', ['beforeAll', 'inner']],
    ['afterAll', ['afterAll']],
  ])('after a crash in %s skips %j', (crashed, skipped) => {
    const { places, those } = declare(planAfter([crashed]));
    expect(those((place) => places.isSkipped(place))).toEqual(skipped);
  });

  test('gives up only where it is told to, at the last crash', () => {
    const givingUp = (giveUp) => {
      const { places, those } = declare(planAfter(['first', 'inner'], { giveUp }));
      return those((place) => places.givesUpAt(place));
    };
    expect([givingUp(false), givingUp(true)]).toEqual([[], ['inner']]);
  });

  test('fails the test that crashed, under the title that it has now', async () => {
    const { session } = declare(planAfter(['first']), 'renamed');
    expect((await finish(session)).failures).toEqual({ renamed: 'It crashed.' });
  });
});

test('each place is written to the journal before it runs, and then the end of the tests', async () => {
  const entries = [];
  const session = openFile(scriptedCore(), { journal: (entry) => entries.push(entry.place?.kind ?? entry.phase) });
  await visit(session, addTest(session, 'a'), () => entries.push('its body'));
  await session.finish();
  expect(entries).toEqual(['topLevel', 'test', 'its body', 'settling']);
});

test('what a test does after it has timed out is not blamed on the next', async () => {
  const core = scriptedCore();
  const session = openFile(core);
  let resume;
  let late;
  await visit(session, addTest(session, 'slow'), () => {
    late = new Promise((resolve) => (resume = resolve)).then(() => core.damage(core.makeBlock()));
    session.noteTimeout();
  });
  await visit(session, addTest(session, 'next'), () => (resume(), late));
  expect((await finish(session)).failures).toEqual({ slow: expect.stringContaining('ALLOVF') });
});
