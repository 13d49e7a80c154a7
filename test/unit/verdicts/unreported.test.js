const { diagnose } = require('../../../dist/messages/diagnose');
const { withFingerprint } = require('../../../dist/verdicts/fingerprint');
const { findSuppression, parseSuppressions } = require('../../../dist/verdicts/suppressions');
const { suggestSuppression } = require('../../../dist/verdicts/suggest-suppression');
const { findUnreported } = require('../../../dist/verdicts/unreported');
const { frame, HOSTILE, leak, ROOT, unreported } = require('../sample-records');

const MiB = 2 ** 20;

describe('which groups get a finding', () => {
  // Each group is its size and what was declared of it, in MiB.
  test.each([
    ['at the limit', [[32, 0]], 0, [0]],
    ['under it', [[31, 0]], 0, []],
    [
      'two that reach it together, largest first',
      [
        [12, 0],
        [20, 0],
      ],
      0,
      [1, 0],
    ],
    [
      'a small one beside a large one',
      [
        [100, 0],
        [1, 0],
      ],
      0,
      [0],
    ],
    ['a token amount', [[40, 1]], 0, [0]],
    ['a declaration that leaves too little', [[40, 10]], 0, []],
    ['half of it declared', [[400, 200]], 0, []],
    [
      'a declared group excuses no other',
      [
        [400, 400],
        [40, 0],
      ],
      0,
      [1],
    ],
    [
      'a declared group adds to no other',
      [
        [400, 300],
        [20, 0],
      ],
      0,
      [],
    ],
    [
      'declared for no object',
      [
        [40, 0],
        [40, 0],
      ],
      80,
      [],
    ],
    ['a token amount for no object', [[40, 0]], 1, [0]],
    ['nothing', [], 0, []],
  ])('%s', (_, sizes, elsewhere, sites) => {
    const groups = sizes.map(([bytes, declared], site) => ({
      site,
      bytes: bytes * MiB,
      declaredBytes: declared * MiB,
    }));
    expect(findUnreported({ groups, declaredElsewhere: elsewhere * MiB }).map(({ site }) => site)).toEqual(sites);
  });
});

test('its fingerprint is not that of a leak from the same stack', () => {
  const [lost, waiting] = [leak({ allocator: 'napi_wrap' }), unreported()].map(withFingerprint);
  expect(waiting.fingerprint).not.toBe(lost.fingerprint);
});

test.each([
  ['Image', 'leak:^Image$', false],
  [undefined, 'leak:^getMany$', true],
])('with the class %s, it offers %s', (className, line, excusesLeak) => {
  expect(suggestSuppression(unreported({ className }), ROOT)).toBe(line);
  expect(findSuppression(parseSuppressions(line, '').suppressions, leak(), ROOT) !== undefined).toBe(excusesLeak);
});

test.each([
  [{}, '40000000 bytes waited for the finalizers of 10 Image objects, 4000000 bytes each. V8 was not told'],
  [{ blocks: 1, isEstimate: true }, 'about 40000000 bytes waited for the finalizer of 1 Image object. V8'],
  [{ className: undefined }, '10 objects from getMany,'],
  [{ className: undefined, stack: { frames: [frame()] } }, '10 objects, 4000000'],
  [{ className: HOSTILE }, '\\n::error'],
  [{ allocator: 'SetWeak' }, 'call Isolate::AdjustAmountOfExternalAllocatedMemory'],
])('the headline for %j', (more, text) => {
  expect(diagnose(unreported(more)).headline).toContain(text);
});

test.each([
  [{ blocks: 20, bytes: 81920 }, '8192 bytes per run over 10 runs; 81920 bytes resident in 20 mappings', 'munmap'],
  [{ blocks: 20, bytes: 0 }, '2 mappings per run over 10 runs; 20 mappings retained', 'munmap'],
  [{ blocks: 0, bytes: 81920 }, "81920 more bytes resident in the addon's own mappings", 'system allocator'],
])('growth of %j in mappings', (amounts, text, advice) => {
  const growth = { kind: 'growth', resource: 'mapping', allocator: 'mmap', runs: 10, bytesPerRun: amounts.bytes / 10 };
  const { headline, remarks } = diagnose(leak({ ...growth, ...amounts }));
  expect(headline).toContain(text);
  expect(remarks.join()).toContain(advice);
});
