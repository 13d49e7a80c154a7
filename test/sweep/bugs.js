// The tasks that meet a confirmed bug, with what the message must hold. docs/sweep.md gives the evidence.
const workloads = require('./workloads');

const everyTask = (name, claims) => Object.fromEntries(Object.keys(workloads[name]).map((task) => [task, claims]));

module.exports = {
  '@rspack/core': everyTask('@rspack/core', '[napi_create_threadsafe_function]'),
  leveldown: everyTask('leveldown', '[24 bytes] [NewBloomFilterPolicy]'),
  libsql: { 'rejects bad SQL': '[ILLMEM] [848 bytes]' },
  lightningcss: { 'bundles, async': '[24 bytes]' },
  lmdb: { ...everyTask('lmdb', '[closeEnv]'), 'compresses in a transaction': '[closeEnv] [INCOMP] [writer.cpp:367]' },
  'weak-napi': everyTask('weak-napi', '[80 bytes] [ObjectInfo]'),
  'zlib-sync': everyTask('zlib-sync', '[inflateInit2_]'),
};
