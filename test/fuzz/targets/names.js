const assert = require('node:assert');
const fs = require('node:fs');
const { formatFinding } = require('../../../dist/messages/format-finding');
const { hidesInRustLibrary } = require('../../../dist/messages/libraries');
const { demangleNames } = require('../../../dist/symbols/demangle-names');
const { markRust } = require('../../../dist/symbols/rust-frames');
const { suggestSuppression } = require('../../../dist/verdicts/suggest-suppression');
const { frame, leak, ROOT } = require('../../unit/sample-records');

exports.seeds = () => [
  '_ZN4core3ptr42drop_in_place$LT$alloc..string..String$GT$17h0123456789abcdefE.llvm.42',
  'void (anonymous namespace)::Shop<std::__cxx11::basic_string<char>, int>::add<int>(char const*) const &',
  'bool operator<< <Key>(Key&, int)::{lambda(int)#1}::operator()(int) const',
  '<alloc::vec::Vec<T> as core::clone::Clone>::clone',
  '_RNvMCskK9ONXSS8Nz_4shopINtB2_5ShelfmE5stockB2_',
];

exports.check = (file) => {
  const symbol = fs.readFileSync(file, 'utf8');
  const finding = leak({
    stack: { frames: [{ ...frame(demangleNames([symbol]).get(symbol)), ...markRust('', symbol) }] },
  });
  const suppression = suggestSuppression(finding, ROOT);
  const message = formatFinding({ ...finding, suppression }, { rootDir: ROOT });
  assert.strictEqual(suppression === undefined, hidesInRustLibrary(finding.stack));
  assert.ok(message.length < 2000);
  assert.doesNotMatch(message, /[^\P{Cc}\n]/u);
  return true;
};
