const fc = require('fast-check');
const { shortenName } = require('../../../dist/messages/shorten-name');

const STRING = 'std::__cxx11::basic_string<char, std::char_traits<char>, std::allocator<char> >';

test.each([
  ['copyKeys', 'copyKeys'],
  ['leveldb::NewBloomFilterPolicy(int)', 'leveldb::NewBloomFilterPolicy'],
  ['(anonymous namespace)::Shop::name[abi:cxx11](int (*)(char)) const &', 'Shop::name'],
  ['int shop::exported<int>(int)', 'shop::exported<int>'],
  ['unsigned long const* shop::find<unsigned long>(int)', 'shop::find<unsigned long>'],
  [`void std::vector<${STRING} >::_M_realloc_insert<${STRING} >(${STRING}&&)`, 'std::vector<…>::_M_realloc_insert<…>'],
  [`std::pair<${STRING}, int> shop::make<int>(int)`, 'shop::make<int>'],
  ['decltype (({parm#1}.size)()) shop::sizeOf<int>(int)', 'shop::sizeOf<int>'],
  ['operator new[](unsigned long)', 'operator new[]'],
  ['Shop::operator bool() const', 'Shop::operator bool'],
  ['Shop::operator<(Shop const&)', 'Shop::operator<'],
  ['Shop::operator->()', 'Shop::operator->'],
  ['Shop& operator<< <int>(Shop&, int)', 'operator<< <int>'],
  ['Init(Napi::Env)::{lambda(Napi::CallbackInfo const&)#1}::operator()(int) const', 'Init::{lambda}::operator()'],
  ['<shop::Cart as core::ops::drop::Drop>::drop', '<shop::Cart as core::ops::drop::Drop>::drop'],
  ['shop::fill::{{closure}}', 'shop::fill::{{closure}}'],
])('%s is shown as %s', (name, short) => {
  expect(shortenName(name)).toBe(short);
});

test('any name, however unbalanced, becomes a short one that is not empty', () => {
  const token = fc.constantFrom(...'<>(){} ', '::', 'operator', '->', 'name', 'a'.repeat(90));
  const names = fc.array(token, { minLength: 1, maxLength: 60, size: 'max' }).map((tokens) => tokens.join(''));
  fc.assert(
    fc.property(names, (name) => shortenName(name).length > 0 && shortenName(name).length <= 120),
    { seed: 1, numRuns: 2000 },
  );
});
