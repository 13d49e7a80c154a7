// All calls through one FFI package share a native stack, so only the JavaScript line tells them apart.
const bindings = {
  koffi() {
    const libc = require('koffi').load('libc.so.6');
    return { strdup: libc.func('void *strdup(const char *)'), free: libc.func('void free(void *)') };
  },
  'ffi-napi': () =>
    require('@2060.io/ffi-napi').Library('libc.so.6', { strdup: ['pointer', ['string']], free: ['void', ['pointer']] }),
};

describe.each(Object.entries(bindings))('%s', (_name, bind) => {
  const { strdup, free } = bind();
  const kept = [];

  test('fails: the second of two copies is never freed [7 bytes] [@leaked] [!@freed]', () => {
    free(strdup('first')); // @freed
    strdup('second'); // @leaked
  });

  test('fails: the first of two copies is never freed [6 bytes] [@leakedFirst] [!@freedSecond]', () => {
    strdup('first'); // @leakedFirst
    free(strdup('second')); // @freedSecond
  });

  test('fails: a copy is freed twice [PRVFRD] [@freedAgain]', () => {
    const copy = strdup('twice');
    free(copy);
    free(copy); // @freedAgain
  });

  test('passes: JavaScript still holds the pointer', () => void kept.push(strdup('kept')));
});
