const assert = require('node:assert');
const fs = require('node:fs');
const { demangleV0 } = require('../../../dist/symbols/rust-v0');

exports.seeds = () => [
  '_RNvXs1_CskK9ONXSS8Nz_4shopINtNtCslNYArtu3iFV_5alloc3vec3VechENtB5_5Label5labelB5_.llvm.42',
  '_RNCNvC4shopu13tie_gre_5va0s0B3_',
  '_RINvC4shop1fFG_UKCRL0_eEhTOhEKb1_Kln3_Kca_E',
  '_RINvC4shop1fDNtB2_2Trp1XAhj3_EL_E',
];

exports.check = (file) => {
  const name = demangleV0(fs.readFileSync(file, 'utf8'));
  if (name === undefined) return false;
  assert.ok(name.whole.length < 200_000 && name.legacy.length < 5000);
  return true;
};
