const libc = require('koffi').load('libc.so.6');

const realpath = libc.func('char *realpath(const char *path, void *resolved)');
const ctime = libc.func('char *ctime_r(const int64_t *time, void *text)');

exports.resolve = (path) => realpath(path, null);
exports.formatTime = (seconds) => ctime([seconds], Buffer.alloc('Thu Jan  1 00:00:00 1970\n'.length)).trim();
