const assert = require('node:assert');
const fs = require('node:fs');
const { demangleLegacy } = require('../../../dist/symbols/rust-legacy');
const { readRustName } = require('../../../dist/symbols/rust-names');
const { demangleV0 } = require('../../../dist/symbols/rust-v0');

exports.words = ['$LT$', '$GT$', '$u20$as$u20$', '$LP$', '$RP$', '$u2b$', 'fn', '$u7b$$u7b$', '$u7d$$u7d$'];

exports.seeds = () => [
  '_RNvXs1_CskK9ONXSS8Nz_4shopINtNtCslNYArtu3iFV_5alloc3vec3VechENtB5_5Label5labelB5_.llvm.42',
  '_RNCNvC4shopu13tie_gre_5va0s0B3_',
  '_RINvC4shop1fFG_UKCRL0_eEhTOhEKb1_Kln3_Kca_E',
  '_RINvC4shop1fDNtB2_2Trp1XAhj3_EL_E',
  '_ZN4core3ptr42drop_in_place$LT$alloc..string..String$GT$17h0123456789abcdefE.llvm.42',
];

/** As rustc spells one part of a path. A change to a symbol's bytes seldom leaves its lengths right. */
function mangleLegacy(name) {
  const escaped = name.replace(/^\d|[^\da-z]/gi, (letter) => `$u${letter.charCodeAt(0).toString(16).padStart(2, 0)}$`);
  const part = escaped.replace(/^\$/, '_$');
  return `_ZN4shop${part.length}${part}17h0123456789abcdefE`;
}

exports.check = (file) => {
  const symbol = fs.readFileSync(file, 'utf8');
  const legacy = demangleLegacy(symbol);
  const text = legacy ?? symbol;
  const respelled = readRustName(mangleLegacy(text));
  assert.deepStrictEqual([respelled.whole, respelled.isStandard], [`shop::${text}`, false]);
  assert.ok(respelled.common.startsWith('shop'));

  const name = demangleV0(symbol);
  if (name) assert.ok(name.whole.length < 200_000 && name.legacy.length < 5000);
  assert.strictEqual(readRustName(symbol)?.whole, name?.whole ?? legacy);
  return (name ?? legacy) !== undefined;
};
