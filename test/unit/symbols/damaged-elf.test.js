const fs = require('node:fs');
const fc = require('fast-check');
const { findDebugFile } = require('../../../dist/symbols/source-lines');
const { findOwnAllocator } = require('../../../dist/symbols/own-allocator');
const { findSymbols } = require('../../../dist/symbols/symbol-table');
const { buildTracedProgram } = require('./traced-program');

const { binary, offsets } = buildTracedProgram([]);
const original = fs.readFileSync(binary);
const sectionHeaders = original.readUInt32LE(0x28);

function readEverything(bytes) {
  const file = `${binary}.damaged`;
  fs.writeFileSync(file, bytes);
  expect(findOwnAllocator(file)).toBeUndefined();
  expect(findDebugFile(file)).toBeUndefined();
  const names = findSymbols(file, offsets);
  expect(offsets).toEqual(expect.arrayContaining([...names.keys()]));
  return names;
}

test('the undamaged file names every frame', () => {
  expect(readEverything(original).size).toBe(offsets.length);
});

test('no damage to an ELF file makes its readers throw', () => {
  const position = fc.oneof(
    fc.integer({ min: 0, max: 63 }),
    fc.integer({ min: sectionHeaders, max: original.length - 1 }),
    fc.nat(original.length - 1),
  );
  const patch = fc.tuple(
    position,
    fc.integer({ min: 1, max: 8 }),
    fc.oneof(fc.constantFrom(0, 0x7f, 0xff), fc.nat(255)),
  );
  const damage = fc.property(fc.array(patch, { minLength: 1, maxLength: 40, size: 'max' }), (patches) => {
    const bytes = Buffer.from(original);
    for (const [at, length, value] of patches) bytes.fill(value, at, Math.min(at + length, bytes.length));
    readEverything(bytes);
  });
  fc.assert(damage, { seed: 1, numRuns: 1500 });
});

test('nor does cutting it short', () => {
  const cut = fc.property(fc.nat(original.length), (length) => void readEverything(original.subarray(0, length)));
  fc.assert(cut, { seed: 1, numRuns: 300 });
});
