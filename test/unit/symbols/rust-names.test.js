const fc = require('fast-check');
const { formatSite } = require('../../../dist/messages/frames');
const { libraryOf } = require('../../../dist/messages/libraries');
const { demangleNames } = require('../../../dist/symbols/demangle-names');
const { markRust } = require('../../../dist/symbols/rust-frames');
const { demangleRust } = require('../../../dist/symbols/rust-names');
const { compareFindings } = require('../../../dist/verdicts/baseline/compare');
const { toKnownFindings } = require('../../../dist/verdicts/baseline/known-findings');
const { withFingerprint } = require('../../../dist/verdicts/fingerprint');
const { suggestSuppression } = require('../../../dist/verdicts/suggest-suppression');
const { findSuppression, parseSuppressions } = require('../../../dist/verdicts/suppressions');
const { frame, leak, ROOT } = require('../sample-records');

const SHELF = '_RNvMCskK9ONXSS8Nz_4shopINtB2_5ShelfmE5stockB2_';
const LABEL = '_RNvXs1_CskK9ONXSS8Nz_4shopINtNtCslNYArtu3iFV_5alloc3vec3VechENtB5_5Label5labelB5_';
const METHOD = '_RNvCskK9ONXSS8Nz_4shop6method';
const DROP_IN_PLACE = '_RINvNtCsgEmfK2I1SDS_4core3ptr13drop_in_placeINtCskK9ONXSS8Nz_4shop6BasketmEEBJ_';
const INTO =
  '_RNvXs1_NtCsgEmfK2I1SDS_4core7convertINtCskK9ONXSS8Nz_4shop5ShelfhEINtB5_4IntoINtNtCslNYArtu3iFV_5alloc5boxed3BoxyEE4intoBB_';

const legacy = (...parts) => `_ZN${parts.map((part) => part.length + part).join('')}17h0123456789abcdefE`;

function frameOf(symbol, file, offset = 1) {
  const name = demangleRust(symbol)?.common ?? symbol;
  return frame(name, file, file && 7, { offset, ...markRust('', symbol, file) });
}

const leakIn = (...symbols) =>
  withFingerprint(leak({ stack: { frames: symbols.map((symbol, index) => frameOf(symbol, undefined, index)) } }));

test.each([
  [SHELF, '<shop::Shelf<u32>>::stock', 'shop::Shelf::stock'],
  [`${SHELF}.llvm.42`, '<shop::Shelf<u32>>::stock', 'shop::Shelf::stock'],
  [DROP_IN_PLACE, 'core::ptr::drop_in_place::<shop::Basket<u32>>', 'core::ptr::drop_in_place'],
  ['_RNCNvC4shop4opens_0', 'shop::open::{closure#1}', 'shop::open::{{closure}}'],
  ['_RINvC4shop1fKb1_Kln3_Kca_E', "shop::f::<true, -3, '\\n'>", 'shop::f'],
  ['_RINvC4shop1fFG_UKCRL0_eEhTOhEE', `shop::f::<for<'a> unsafe extern "C" fn(&'a str) -> u8, (*mut u8,)>`, 'shop::f'],
  ['_RINvC4shop1fDNtB2_2Trp1XAhj3_EL_E', 'shop::f::<dyn shop::Tr<X = [u8; 3]>>', 'shop::f'],
  ['_RNvXC4shopShNtB2_2Tr1m', '<[u8] as shop::Tr>::m', '<[_] as shop::Tr>::m'],
  [legacy('_$LT$$u5b$T$u5d$$u20$as$u20$shop..Tr$GT$', 'm'), '<[T] as shop::Tr>::m', '<[_] as shop::Tr>::m'],
  ['_RNCNKNvC4shop1K00', 'shop::K::{K#0}::{closure#0}', 'shop::K::{{closure}}'],
])('%s is read', (symbol, whole, common) => {
  expect(demangleRust(symbol)).toMatchObject({ whole, common });
});

test.each(['_Reset', '_RNvC4shop', '_RNvB_1a', '_ZN4core6Engine5startEv', 'main'])('%s is not Rust', (symbol) => {
  expect(demangleRust(symbol)).toBeUndefined();
});

test.each([
  ["a standard generic with a user's type", DROP_IN_PLACE],
  ["a standard impl with a user's type", INTO],
  ['the same in the legacy mangling', legacy('_$LT$T$u20$as$u20$core..convert..Into$LT$U$GT$$GT$', 'into')],
  ['a hash table', legacy('hashbrown', 'raw', 'RawTable$LT$T$C$A$GT$', 'reserve_rehash')],
  ["a bare name in Debian's library", 'push<u8>', '/usr/src/rustc-1.63.0/library/alloc/src/vec/mod.rs'],
  ['a library that was built in any folder', legacy('core', 'fmt', 'write'), '/build/library/core/src/fmt/mod.rs'],
  ['std, which C++ has too', legacy('std', 'io', 'read'), '/rustc/0/library/std/src/io/mod.rs'],
])("%s is of Rust's library", (_, symbol, file = undefined) => {
  expect(libraryOf(frameOf(symbol, file))).toBe('the Rust library');
});

test.each([
  ["a user's trait for a standard type", LABEL],
  ["a standard trait for a user's type", legacy('_$LT$shop..Receipt$u20$as$u20$core..ops..drop..Drop$GT$', 'drop')],
  [
    'the same for an array of it',
    legacy('_$LT$$u5b$shop..E$u3b$$u20$1$u5d$$u20$as$u20$core..convert..From$GT$', 'from'),
  ],
  ["a user's crate called alloc", legacy('alloc', 'grow'), `${ROOT}/src/lib.rs`],
  ["a user's crate in a folder like the library's", legacy('app', 'load'), `${ROOT}/library/core/src/lib.rs`],
  ['a C++ namespace called alloc', 'alloc::Pool::grow(unsigned long)'],
])("%s is the author's", (_, symbol, file = undefined) => {
  expect(libraryOf(frameOf(symbol, file))).toBeUndefined();
});

test('an inlined function that has only a bare name is suppressed by its line', () => {
  const offered = (frames) => suggestSuppression(leak({ stack: { frames } }), ROOT);
  const file = `${ROOT}/src/lib.rs`;
  expect(offered([frameOf('new', file), frameOf(METHOD, file)])).toBe('leak:src/lib.rs:7$');
  expect(offered([frameOf('shop_open', file)])).toBe('leak:shop_open');
});

test('a stack that has only the library names no function of it, and is offered no line that excuses all leaks', () => {
  const finding = leakIn(legacy('std', 'sys', 'backtrace', '__rust_begin_short_backtrace'));
  expect(formatSite(finding.stack, ROOT)).toBe('code inside the Rust library (shop.node+0x0)');
  expect(suggestSuppression(finding, ROOT)).toBeUndefined();
});

test('a line that names one instance of a generic excuses no other', () => {
  const matches = (line) => Boolean(findSuppression(parseSuppressions(line, '').suppressions, leakIn(SHELF), ROOT));
  expect(['leak:<shop::Shelf<u32>>::stock', 'leak:<shop::Shelf<u8>>::stock'].map(matches)).toEqual([true, false]);
});

test('a new leak does not pass for a known one whose fingerprint it has in a former spelling', () => {
  const [known, added] = [leakIn(METHOD), leakIn(LABEL, METHOD)];
  expect(toKnownFindings([added])[0].former[0][0].fingerprint).toBe(known.fingerprint);
  const objections = compareFindings([known, added], { findings: toKnownFindings([known]) }, () => false);
  expect(objections.get(added.fingerprint)).toEqual(expect.any(String));
});

test('the crate that has instantiated a function of the library does not excuse its other callers', () => {
  const grow = '_RNvMs4_NtCslNYArtu3iFV_5alloc7raw_vecNtB5_11RawVecInner11finish_growCsduwmD7cSIQq_5gimli';
  const matches = (line) =>
    Boolean(findSuppression(parseSuppressions(line, '').suppressions, leakIn(grow, METHOD), ROOT));
  expect(['leak:gimli', 'leak:4shop6method'].map(matches)).toEqual([false, true]);
});

test('a symbol that doubles at each back reference gives a name of bounded length', () => {
  const BASE_62 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
  let text = 'INvC4shop1fThhE';
  for (let step = 0, last = text.length - 4; step < 60; step++) {
    const reference = `B${BASE_62[Math.floor((last - 1) / 62)]}${BASE_62[(last - 1) % 62]}_`;
    last = text.length;
    text += `T${reference}${reference}E`;
  }
  const { whole, common } = demangleRust(`_R${text}E`);
  expect(common).toBe('shop::f');
  expect(whole.length).toBeLessThan(200_000);
});

test('no damage to a symbol makes the demangler throw', () => {
  const piece = fc.oneof(fc.stringMatching(/^[\w$.]{0,4}$/), fc.string({ unit: 'binary', maxLength: 2 }));
  const symbols = fc.constantFrom(SHELF, LABEL, INTO, '_RNvC4shopu13tie_gre_5va0s', legacy('Shelf$LT$T$GT$', 'stock'));
  const edits = fc.array(fc.tuple(fc.nat(120), fc.nat(3), piece, fc.constantFrom(1, 1, 1, 2000)), { maxLength: 4 });
  const damage = fc.property(symbols, edits, (symbol, changes) => {
    const damaged = changes.reduce(
      (text, [at, cut, added, times]) => text.slice(0, at + 2) + added.repeat(times) + text.slice(at + 2 + cut),
      symbol,
    );
    expect(demangleRust(damaged)?.common.length ?? 0).toBeLessThan(40_000);
  });
  fc.assert(damage, { seed: 1, numRuns: 3000 });
});

test('the names of other languages stay as they are', () => {
  expect([...demangleNames(['main', '_Reset', SHELF]).values()]).toEqual(['main', '_Reset', 'shop::Shelf::stock']);
});
