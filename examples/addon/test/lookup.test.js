const { lookup } = require('..');

test('looks up a key', () => {
  expect(lookup('page=2&sort=newest&q=red%20shoes', 'q')).toBe('red shoes');
});
