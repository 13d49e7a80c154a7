const ffi = require('@2060.io/ffi-napi');
const ref = require('@2060.io/ref-napi');

// glibc adds an offset and a zone's name to the standard's nine ints.
const SIZE_OF_TM = 56;

const libc = ffi.Library('libc.so.6', {
  free: ['void', ['pointer']],
  // A 'string' result would be decoded and its pointer dropped.
  get_current_dir_name: ['pointer', []],
  gmtime_r: ['pointer', ['pointer', 'pointer']],
});

exports.currentFolder = () => {
  const name = libc.get_current_dir_name();
  const folder = ref.readCString(name, 0);
  libc.free(name);
  return folder;
};

exports.yearOf = (seconds) => {
  const tm = Buffer.alloc(SIZE_OF_TM);
  libc.gmtime_r(ref.alloc('long', seconds), tm);
  return 1900 + tm.readInt32LE(5 * ref.sizeof.int);
};
