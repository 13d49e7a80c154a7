const { withoutV8Frames } = require('../../../dist/messages/describe-handles');
const { diagnose } = require('../../../dist/messages/diagnose');
const { toKnownFindings } = require('../../../dist/verdicts/baseline/known-findings');
const { leakVerdict } = require('../../../dist/verdicts/verdict');
const { frame, leak, stack } = require('./records');

const handle = (allocator, more) => leak(stack('make'), { resource: 'handle', allocator, bytes: 0, ...more });

test.each([
  ['v8::Persistent', 'shown'],
  ['pthread_create', 'shown'],
  ['napi_create_reference', 'fails'],
])("under leaks: 'strict', a retained handle from %s is judged as '%s'", (allocator, verdict) => {
  const raw = { resource: 'handle', allocator, state: 'retained' };
  expect(leakVerdict(raw, 'strict')).toBe(verdict);
  expect(leakVerdict(raw, 'lost')).toBeUndefined();
  expect(leakVerdict({ ...raw, keeper: 1 }, 'strict')).toBeUndefined();
  expect(leakVerdict({ ...raw, state: 'lost' }, 'lost')).toBe('fails');
});

test.each([
  ['v8::Persistent', '1 V8 persistent handle lost', 'Reset()'],
  ['pthread_create', '1 thread lost', 'pthread_join or pthread_detach'],
  ['napi_create_reference', '1 N-API handle lost', 'napi_delete_reference'],
])('a lost handle from %s has its own name and its own release', (allocator, name, release) => {
  const { headline, remarks } = diagnose(handle(allocator));
  expect(headline).toBe(`Native handle leak: ${name}, from ${allocator}`);
  expect(remarks).toEqual([expect.stringContaining(release)]);
});

test('of the handles that a leak holds, a baseline counts only those of N-API', () => {
  const holds = ['v8::Persistent', 'pthread_create', 'napi_create_reference'].map((allocator) => handle(allocator));
  expect(toKnownFindings([leak(stack('make'), { holds })])).toMatchObject([{ count: 2, bytes: 10 }]);
});

test("the stack of a persistent handle starts below V8's headers, known by file or by name", () => {
  const inHeader = frame('New', { file: '/usr/include/node/v8-persistent-handle.h', line: 1 });
  const whole = stack(inHeader, 'node::ObjectWrap::Wrap(v8::Local<v8::Object>)', 'make', 'v8::Outer()');
  expect(withoutV8Frames(whole).frames).toEqual(whole.frames.slice(2));
  expect(withoutV8Frames(stack(inHeader)).frames).toEqual([inHeader]);
});
