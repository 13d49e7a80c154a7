// Tests that state how the addon uses memory.
const { decode, encode } = require('..');

test('decodes in one block, no larger than its input', async () => {
  await expect(() => decode('caf%C3%A9')).toAllocateAtMost({ blocks: 1, bytes: 10 });
});

test('survives running out of memory', async () => {
  await expect(() => encode('two words')).toSurviveAllocationFailure();
});
