// Counts the statements and branches of dist/ that an input reaches. Load it before anything from there.
const Module = require('node:module');
const path = require('node:path');
const { createInstrumenter } = require('istanbul-lib-instrument');

const DIST = path.resolve(__dirname, '../../../dist');
const instrumenter = createInstrumenter({ esModules: false, coverageVariable: '__fuzzed__' });
const seen = new Set();

/** The short strings of the code under test: those that it compares its input with are among them. */
const literals = new Set();

const compile = Module.prototype._compile;
Module.prototype._compile = function (code, file, ...rest) {
  if (!file.startsWith(DIST)) return compile.call(this, code, file, ...rest);
  for (const [, literal] of code.matchAll(/'([^'\\\n]{1,24})'/g)) literals.add(literal);
  return compile.call(this, instrumenter.instrumentSync(code, file), file, ...rest);
};

/** Whether any place ran, since the last call, a number of times whose power of two is new for it. */
function reachedSomethingNew() {
  const before = seen.size;
  let place = 0;
  const take = (counters) => {
    for (const key in counters) {
      place++;
      if (counters[key] > 0) seen.add(place * 8 + Math.min(7, 31 - Math.clz32(counters[key])));
      counters[key] = 0;
    }
  };
  for (const { s: statements, b: branches } of Object.values(globalThis.__fuzzed__ ?? {})) {
    take(statements);
    Object.values(branches).forEach(take);
  }
  return seen.size > before;
}

module.exports = { countFeatures: () => seen.size, literals, reachedSomethingNew };
