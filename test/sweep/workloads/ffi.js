const assert = require('node:assert');

module.exports = {
  'ffi-napi': (ffi) => {
    const libc = ffi.Library('libc.so.6', { free: ['void', ['pointer']], strdup: ['pointer', ['string']] });
    const copy = libc.strdup('text');
    assert.equal(copy.readCString(), 'text');
    libc.free(copy);
  },
  'ffi-rs': ({ open, load, close, DataType }) => {
    open({ library: 'libc', path: 'libc.so.6' });
    const call = (funcName, retType, type, value) =>
      load({ library: 'libc', funcName, retType, paramsType: [type], paramsValue: [value], freeResultMemory: false });
    assert.equal(call('atoi', DataType.I32, DataType.String, '42'), 42);
    close('libc');
  },
  koffi: async (koffi) => {
    const libc = koffi.load('libc.so.6');
    const strdup = libc.func('void *strdup(const char *)');
    const copy = await new Promise((resolve) => strdup.async('text', (_error, result) => resolve(result)));
    assert.equal(koffi.decode(copy, 'char', -1), 'text');
    libc.func('void free(void *)')(copy);
  },
};
