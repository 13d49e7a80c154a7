// What a real core shows only on a very large heap or across files is played here by a scripted one.
const { ScanError } = require('../../dist/core/leaks');
const { createLedger } = require('../../dist/ledger/create-ledger');
const { findLateFaults } = require('../../dist/ledger/late-faults');

const OPTIONS = { leaks: 'lost', guardPages: 'sample', suppressions: [], reports: [] };
const NOTHING = { blocks: 0, bytes: 0 };

function scriptedCore() {
  let now = 0;
  const core = {
    pending: [],
    alive: [],
    skipsRoutineChecks: false,
    beginFile() {},
    snapshot: () => ++now,
    renewBudgets() {},
    openMeter: () => ({ close: () => ({ ...NOTHING, peakBytes: 0, nativeCalls: 0, sites: [] }) }),
    check(depth) {
      const complete = depth !== 'routine' || !core.skipsRoutineChecks;
      const misuse = complete ? core.pending.splice(0).map((each) => ({ ...each, mark: now + 1 })) : [];
      return { misuse, complete, live: NOTHING };
    },
    findLeaks: jest.fn(async () => core.alive),
    keepRetained() {},
    liveGroups: () => [],
    openDescriptors: () => [],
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

const setupOf = (core, name) => ({ core, options: OPTIONS, rootDir: '/project', testPath: `/project/${name}` });

async function runFile(core, tests, name = 'a.test.js') {
  const ledger = createLedger(setupOf(core, name));
  for (const [title, body] of Object.entries(tests)) {
    ledger.enter({ kind: 'test', titles: [title], occurrence: 0 });
    body();
    await ledger.leave({ failed: false, leaksAllowed: false });
  }
  const { verdicts, lateFailures } = await ledger.finish();
  const failing = verdicts.filter(({ failures }) => failures.length > 0);
  return {
    lateFailures,
    failures: Object.fromEntries(
      failing.map(({ place, failures }) => [place.titles[0] ?? place.kind, failures.join()]),
    ),
  };
}

const idle = () => {};

const ALIVE = { interval: 0, site: 1, caller: 0, resource: 'block', allocator: 'malloc', blocks: 1, bytes: 8 };

test('a file is scanned once, and a stack is asked for only where a block is lost', async () => {
  const core = scriptedCore();
  core.alive = [{ ...ALIVE, state: 'retained' }];
  expect(await runFile(core, { a: idle, b: idle })).toEqual({ failures: {}, lateFailures: [] });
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
    lateFailures: ['In a.test.js: No leak was sought.'],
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
    lateFailures: late,
  });

  core.damage(block, true);
  expect((await findLateFaults(setupOf(core, 'second.test.js'))).failures).toEqual(late);
});
