const ffi = require('@2060.io/ffi-napi');
const ref = require('@2060.io/ref-napi');

const libc = ffi.Library('libc.so.6', {
  get_current_dir_name: ['string', []],
  gmtime_r: ['pointer', ['pointer', 'pointer']],
});

exports.currentFolder = () => libc.get_current_dir_name();

exports.yearOf = (seconds) => {
  // The C standard lists nine ints in a struct tm.
  const tm = Buffer.alloc(9 * ref.sizeof.int);
  libc.gmtime_r(ref.alloc('long', seconds), tm);
  return 1900 + tm.readInt32LE(5 * ref.sizeof.int);
};
