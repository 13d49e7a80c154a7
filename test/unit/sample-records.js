// Records as the worker makes them, for tests of what is said about them.
const ROOT = '/project';
const NOTHING = { blocks: 0, bytes: 0 };

const frame = (name, file, line, more) => ({
  module: `${ROOT}/build/Release/shop.node`,
  offset: 0x1234,
  owner: 'addon',
  function: name,
  file,
  line,
  ...more,
});

const stack = (name = 'copyKeys', line = 411) => ({
  frames: [frame(`${name}(char const*)`, `${ROOT}/src/shop.cc`, line), frame('getMany', `${ROOT}/src/shop.cc`, 1290)],
  calledFrom: { file: `${ROOT}/test/shop.test.js`, line: 14, column: 3 },
});

const group = (more) => ({
  resource: 'block',
  allocator: 'operator new[]',
  blocks: 10,
  bytes: 1010,
  blockSize: 101,
  stack: stack(),
  ...more,
});

const leak = (more) => ({
  kind: 'lost',
  fingerprint: 'f1',
  verdict: 'fails',
  suppression: 'leak:copyKeys',
  holds: [],
  ...group(more),
});

const misuse = (more) => ({
  kind: 'misuse',
  fingerprint: 'f2',
  verdict: 'fails',
  code: 'ALLOVF',
  access: 'write',
  count: 1,
  block: { size: 16, allocator: 'malloc', freed: false },
  offset: 16,
  length: 1,
  accessStack: stack('fill', 20),
  allocationStack: stack('make', 10),
  ...more,
});

const unreported = (more) => ({
  kind: 'unreported',
  fingerprint: 'f3',
  verdict: 'shown',
  suppression: 'leak:^Image$',
  resource: 'block',
  allocator: 'napi_wrap',
  blocks: 10,
  bytes: 40_000_000,
  stack: stack(),
  className: 'Image',
  declaredBytes: 0,
  ...more,
});

function testRecord(title, { bytes = 0, findings = [], ...more } = {}) {
  const allocated = { blocks: bytes ? 10 : 0, bytes };
  const lost = findings.some(({ kind }) => kind === 'lost') ? allocated : NOTHING;
  return {
    place: { kind: 'test', titles: [title], occurrence: 0 },
    status: findings.some(({ verdict }) => verdict === 'fails') ? 'failed' : 'passed',
    startedAt: 1_700_000_000_000,
    touchedNative: bytes > 0,
    totals: { ...allocated, peakBytes: bytes, retained: NOTHING, lost },
    liveBytes: lost.bytes,
    sites: bytes ? [{ stack: 0, allocated, retained: NOTHING, lost }] : [],
    findings,
    ...more,
  };
}

const fileRecord = (tests, more) => ({
  path: `${ROOT}/test/shop.test.js`,
  tests,
  stacks: [stack()],
  addons: [{ path: `${ROOT}/build/Release/shop.node` }],
  suppressions: [],
  notices: [],
  ...more,
});

const report = (files, more) => ({
  format: 'jest-mpatrol-report',
  version: 1,
  rootDir: ROOT,
  repoRoot: ROOT,
  files,
  notices: [],
  failures: [],
  uncheckedFiles: [],
  excerpts: [],
  ...more,
});

const HOSTILE = `</script><img src=x onerror="window.hacked=1"> 'q' \n::error file=x,y::boom\r\n##[error] %0A | \x1b[31m [a](1) {0} é 日本語 🦀`;

/** A run in which every title, path and symbol tries to break out of its format. */
function hostileReport() {
  const evil = { frames: [frame(HOSTILE, `${ROOT}/src/${HOSTILE}.cc`, 7)] };
  const findings = [leak({ stack: evil, suppression: `leak:${HOSTILE}`, notes: [HOSTILE] })];
  const file = fileRecord([testRecord(HOSTILE, { bytes: 1010, findings })], {
    path: `${ROOT}/::error${HOSTILE}.test.js`,
    stacks: [evil],
    addons: [{ path: `${ROOT}/${HOSTILE}.node` }],
    notices: [HOSTILE],
  });
  return report([file], { excerpts: [{ file: evil.frames[0].file, line: 7, firstLine: 7, lines: [HOSTILE] }] });
}

module.exports = {
  fileRecord,
  frame,
  group,
  HOSTILE,
  hostileReport,
  leak,
  misuse,
  report,
  ROOT,
  stack,
  testRecord,
  unreported,
};
