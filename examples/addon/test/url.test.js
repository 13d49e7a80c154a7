// Ordinary tests: nothing here knows about jest-mpatrol.
const { decode, encode } = require('..');

test('encodes a space', () => {
  expect(encode('two words')).toBe('two%20words');
});

test('encodes text that is all escapes', () => {
  expect(encode('日本')).toBe('%E6%97%A5%E6%9C%AC');
});

test('decodes escapes', () => {
  expect(decode('caf%C3%A9')).toBe('café');
});

test('rejects a broken escape', () => {
  expect(() => decode('100% sure')).toThrow('Cannot decode');
});
