const { goesOn, hasRoomFor, mappingsGoOn, mappingsKeepGrowing, planRounds } = require('../../../dist/verdicts/growth');
const { deepVerdicts } = require('../../../dist/verdicts/verdict');
const { leak, stack } = require('./records');

const inBlocks = (blocks) => ({ blocks, bytes: 100 * blocks });
const inOne = (kibibytes) => ({ blocks: 1, bytes: 1024 * kibibytes });

test.each([1, 2, 3, 7, 10, 101])('with repeat %d, each round at least doubles the runs', (repeat) => {
  const rounds = planRounds(repeat);
  expect(rounds[0]).toBeGreaterThan(0);
  expect(rounds[1]).toBeGreaterThanOrEqual(repeat);
  expect(rounds.filter((runs, index) => runs < 2 * rounds[index - 1])).toEqual([]);
  expect(2 * rounds.at(-1)).toBe(20 * Math.max(repeat, 2));
});

test('a test that keeps much is not run until memory is out', () => {
  expect([hasRoomFor(200, 2 ** 20), hasRoomFor(200, 2 ** 24)]).toEqual([true, false]);
});

test.each([
  ['a list', [50, 100, 150, 200].map(inBlocks), inBlocks(220), true],
  ['a full cache whose entries differ in size', [50, 100, 150, 190].map(inBlocks), { blocks: 191, bytes: 1e6 }, false],
  ['a vector that has doubled again', [64, 128, 256, 256].map(inOne), inOne(512), true],
  ['a vector that has not', [64, 128, 256, 256].map(inOne), inOne(256), false],
])('beyond the limit, %s', (_what, series, now, expected) => {
  expect(goesOn(series, now)).toBe(expected);
});

test.each([
  ['a steady rise on a large base', [9000, 9200, 9400, 9600, 9680].map(inOne), true],
  ['a mapping for each run, never touched', [50, 100, 150, 200, 220].map((blocks) => ({ blocks, bytes: 0 })), true],
  ['a few pages now and then', [9000, 9004, 9012, 9016, 9020].map(inOne), false],
  ['one large step', [2048, 4096, 4096, 8192, 10240].map(inOne), false],
  ['a rise that is purged', [1000, 2000, 3000, 4000, 500].map(inOne), false],
  ['a rise that ends at the limit', [1000, 2000, 3000, 4000, 4008].map(inOne), false],
])("in an addon's own mappings, %s", (_what, amounts, expected) => {
  const series = amounts.slice(0, 4);
  expect(mappingsKeepGrowing(series, 100) && mappingsGoOn(series, amounts[4], 20)).toBe(expected);
});

test.each([
  ['growth that the test holds', { kind: 'growth', holder: { byTest: true } }, 'shown'],
  ['growth that something else holds', { kind: 'growth', holder: {} }, 'fails'],
  ['growth with no known holder', { kind: 'growth' }, 'fails'],
  ['suppressed growth', { kind: 'growth', holder: { byTest: true }, verdict: 'suppressed' }, 'suppressed'],
])('the verdict on %s', (_what, facts, verdict) => {
  expect(deepVerdicts([leak(stack('open'), facts)])[0].verdict).toBe(verdict);
});

test('own mappings only warn beside wrappers that the test keeps, and other growth still fails', () => {
  const growth = (facts) => leak(stack('open'), { kind: 'growth', ...facts });
  const [mapping, cache, kept] = [{ resource: 'mapping' }, { holder: {} }, { holder: { byTest: true } }].map(growth);
  const verdictsOf = (...findings) => deepVerdicts(findings).map(({ verdict }) => verdict);
  expect(verdictsOf(mapping, cache)).toEqual(['fails', 'fails']);
  expect(verdictsOf(mapping, cache, kept)).toEqual(['shown', 'fails', 'shown']);
});
