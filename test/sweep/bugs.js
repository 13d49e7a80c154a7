// The confirmed bugs that the tasks meet. docs/sweep.md gives the evidence.
const workloads = require('./workloads');

const everyTask = (name, bug) => Object.fromEntries(Object.keys(workloads[name]).map((task) => [task, bug]));

/**
 * `claims` is what the message must hold. `showsOnly` names the one form of the task that is sure to show the bug, and
 * `level` the only level that is. At another level, a leak that `comesAndGoes` is allowed.
 */
exports.inTasks = {
  '@parcel/watcher': { 'rejects a missing folder': { claims: '[THREAD] [Watcher::clearCallbacks]' } },
  // Objects of the latest compilations still point to their handles, and so do stale words of its allocator.
  '@rspack/core': everyTask('@rspack/core', {
    claims: '[napi_create_threadsafe_function]',
    showsOnly: 'repeated',
    level: 'deep',
    comesAndGoes: true,
  }),
  '@serialport/bindings-cpp': { 'writes to a port': { claims: '[growth] [Poller::Poller]', level: 'deep' } },
  leveldown: everyTask('leveldown', { claims: '[24 bytes] [NewBloomFilterPolicy]' }),
  // A bad read shows only in a sampled block, and those are the first of their site.
  libsql: { 'rejects bad SQL': { claims: '[ILLMEM] [848 bytes]', showsOnly: 'once' } },
  lightningcss: { 'bundles, async': { claims: '[24 bytes]' } },
  lmdb: {
    ...everyTask('lmdb', { claims: '[closeEnv]' }),
    'compresses in a transaction': { claims: '[closeEnv] [INCOMP] [writer.cpp:367]' },
  },
  'weak-napi': everyTask('weak-napi', { claims: '[80 bytes] [ObjectInfo]' }),
  'zlib-sync': everyTask('zlib-sync', { claims: '[9080 bytes] [ZlibSyncInflate::New]' }),
};

/** What the run must report once the package's own objects have been collected. */
exports.afterTheFile = {
  '@newrelic/native-metrics': /\[FRDCOR\].* 192 bytes/,
  '@sentry-internal/node-cpu-profiler': /\[INCOMP\].* 152 bytes.* 96 bytes/,
};
