const koffi = require('koffi');

const libc = koffi.load('libc.so.6');

// realpath allocates its result, so koffi must free it once it is decoded.
const allocatedString = koffi.disposable('str', libc.func('void free(void *block)'));
const realpath = libc.func('realpath', allocatedString, ['str', 'void *']);

// ctime_r writes 24 characters, a newline and a terminating zero.
const TIME_TEXT_SIZE = 26;
const ctime = libc.func('char *ctime_r(const int64_t *time, void *text)');

exports.resolve = (path) => realpath(path, null);
exports.formatTime = (seconds) => ctime([seconds], Buffer.alloc(TIME_TEXT_SIZE)).trim();
