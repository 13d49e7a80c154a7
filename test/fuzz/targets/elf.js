const assert = require('node:assert');
const { findDebugFile } = require('../../../dist/symbols/source-lines');
const { findOwnAllocator } = require('../../../dist/symbols/own-allocator');
const { findSymbols } = require('../../../dist/symbols/symbol-table');
const { smallBinaries } = require('../seeds/binaries');

const OFFSETS = Array.from({ length: 64 }, (_, index) => index * 24);

exports.seeds = smallBinaries;

exports.check = (file) => {
  findOwnAllocator(file);
  findDebugFile(file);
  const names = findSymbols(file, OFFSETS);
  for (const [offset, name] of names) assert.ok(OFFSETS.includes(offset) && name !== '');
  return names.size > 0;
};
