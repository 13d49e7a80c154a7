// Plain findings for the tests of policy.
const { withFingerprint } = require('../../../dist/verdicts/fingerprint');

const ROOT = '/project';

const frame = (name, more = {}) => ({
  module: `${ROOT}/build/addon.node`,
  offset: 0x100 + (name?.length ?? 0),
  owner: 'addon',
  function: name,
  ...more,
});

const stack = (...frames) => ({ frames: frames.map((each) => (typeof each === 'string' ? frame(each) : each)) });

const calledFrom = (called, line) => ({ ...called, calledFrom: { file: `${ROOT}/test/a.test.js`, line, column: 1 } });

const leak = (made, more = {}) =>
  withFingerprint({
    kind: 'lost',
    verdict: 'fails',
    resource: 'block',
    allocator: 'malloc',
    blocks: 1,
    bytes: 10,
    holds: [],
    stack: made,
    ...more,
  });

const misuse = (code, access, more = {}) =>
  withFingerprint({
    kind: 'misuse',
    verdict: 'fails',
    code,
    access,
    count: 1,
    block: { size: 10, allocator: 'malloc', freed: false },
    allocationStack: stack('make'),
    ...more,
  });

module.exports = { ROOT, calledFrom, frame, leak, misuse, stack };
