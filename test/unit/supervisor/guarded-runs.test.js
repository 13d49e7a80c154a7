// The guarded runs here are scripted, and no process is started.
const { checkReads } = require('../../../dist/supervisor/exact-reads');
const { findDependence } = require('../../../dist/supervisor/fill-outcomes');
const { findWrites } = require('../../../dist/supervisor/find-writes');

const TEST = { place: { kind: 'test', titles: ['a'], occurrence: 0 }, placeId: 'a', failed: false };

function read({ owner = 'addon', freed = false, fingerprint = 'one' } = {}) {
  const finding = { verdict: 'fails', fingerprint, block: { freed }, accessStack: { frames: [{ owner }] } };
  return { caught: [{ finding, target: { site: 1 } }] };
}

/** `outcomeOf` takes a plan, and gives what differs from a clean pass. */
function scripted(outcomeOf) {
  const plans = [];
  const run = async (plan) => {
    if (plan.placeIds.length > 0) plans.push(plan);
    return new Map(
      plan.placeIds.map((id) => [id, { failed: false, caught: [], overrun: [], notices: [], ...outcomeOf(plan) }]),
    );
  };
  return { run, plans };
}

const CRASH = { failed: true, death: 'crashed' };

test.each([
  ['nothing', {}, 'tight lower', [], undefined],
  ['a read before the start', { lower: read() }, 'tight lower', ['fails'], undefined],
  ['a read of a freed block', { tight: read({ freed: true }) }, 'tight lower', ['fails'], undefined],
  ["a read of libc's", { tight: read({ owner: 'system' }) }, 'tight lower', ['fails'], undefined],
  [
    "one of libc's in a block that was overrun",
    { tight: { ...read({ owner: 'system' }), overrun: [{ site: 1 }] } },
    'tight lower none watchedEnd',
    [],
    undefined,
  ],
  ['a read that is confirmed', { tight: read(), none: read() }, 'tight lower none', ['fails'], undefined],
  [
    'one that only a full watch confirms',
    { tight: read(), watchedEnd: read() },
    'tight lower none watchedEnd',
    ['fails'],
    undefined,
  ],
  ['one that alignment ends', { tight: read() }, 'tight lower none watchedEnd', [], undefined],
  [
    'another read as it is confirmed',
    { tight: read(), none: read({ fingerprint: 'two' }) },
    'tight lower none watchedEnd',
    [],
    undefined,
  ],
  [
    'one that stays in doubt',
    { tight: read(), watchedEnd: CRASH },
    'tight lower none watchedEnd',
    ['shown'],
    'crashed',
  ],
  ['a crash for want of alignment', { tight: CRASH }, 'tight lower watchedEnd', [], undefined],
  ['a failure with the start guarded', { lower: { failed: true } }, 'tight lower', [], 'failed'],
])('reads: %s', async (_, outcomes, placements, verdicts, stop) => {
  const { run, plans } = scripted(({ placement }) => outcomes[placement]);
  const reads = (await checkReads([TEST], run, true)).get('a');
  expect(plans.map(({ placement }) => placement).join(' ')).toBe(placements);
  expect([reads.findings.map(({ verdict }) => verdict), reads.stop]).toEqual([verdicts, stop]);
});

test('where nothing can be watched, a doubt warns, and a need for alignment is told', async () => {
  const check = async (tight) =>
    (await checkReads([TEST], scripted(({ placement }) => (placement === 'tight' ? tight : {})).run, false)).get('a');
  expect((await check(read())).findings).toMatchObject([{ verdict: 'shown' }]);
  expect((await check(CRASH)).stop).toBe("needed malloc's alignment");
});

describe('an outcome that changes', () => {
  const sites = [11, 12, 13, 14, 15];
  const dependOn = (...guilty) =>
    scripted(({ fill, exceptions }) => ({
      failed: fill !== 'usual' && !guilty.every((site) => exceptions.some(({ target }) => target.site === site)),
      sites,
      exceptionStack: exceptions[0]?.target.site,
    })).run;

  test.each(sites)('is traced to site %i', async (site) => {
    expect(await findDependence([TEST], 'zero', dependOn(site))).toEqual([{ test: TEST, stack: site }]);
  });

  test('has no stack where two sites decide', async () => {
    expect(await findDependence([TEST], 'zero', dependOn(11, 15))).toEqual([{ test: TEST }]);
  });

  test.each([0, 1, 6, 7])('is no finding where run %i does not follow the fill', async (odd) => {
    const { run, plans } = scripted(({ fill }) => ({ failed: (fill !== 'usual') !== (plans.length - 1 === odd) }));
    expect(await findDependence([TEST], 'zero', run)).toEqual([]);
  });
});

test('a bug that an earlier file has had is not pinpointed again', async () => {
  const damage = { ...TEST, bug: 'one', makerId: 'a', target: { site: 1 }, offset: 8, freed: false };
  const finding = { access: 'write', offset: 8, block: { freed: false }, accessStack: 'the line' };
  const { run, plans } = scripted(() => ({ caught: [{ finding, target: damage.target }] }));
  const known = new Map();
  const both = await Promise.all(['a.js', 'b.js'].map((path) => findWrites([damage], path, known, run)));
  expect(both.flat()).toMatchObject(Array(2).fill({ stack: 'the line', path: 'a.js' }));
  expect(plans).toHaveLength(1);
});
