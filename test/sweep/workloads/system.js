const assert = require('node:assert');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { promisify } = require('node:util');
const { inNewFolder } = require('../scratch');

module.exports = {
  '@datadog/native-metrics': (metrics) => {
    metrics.start();
    assert(metrics.stats().heap.spaces.length > 0);
    metrics.stop();
  },
  '@datadog/pprof': async ({ time }) => assert((await time.profile({ durationMillis: 10 })).sampleType.length > 0),
  '@lydell/node-pty': async ({ spawn }) => {
    const shell = spawn('sh', ['-c', 'exit 3'], {});
    assert.equal((await new Promise((resolve) => shell.onExit(resolve))).exitCode, 3);
  },
  '@sentry-internal/node-cpu-profiler': ({ CpuProfilerBindings: profiler }) => {
    profiler.startProfiling('sweep');
    assert(Array.isArray(profiler.stopProfiling('sweep', 0).samples));
  },
  '@serialport/bindings-cpp': async ({ autoDetect }) => {
    // Opening /dev/ptmx makes a new pseudoterminal, which stands in for a port.
    const port = await autoDetect().open({ path: '/dev/ptmx', baudRate: 9600, lock: false });
    await port.write(Buffer.from('AT\r'));
    assert.equal((await port.getBaudRate()).baudRate, 9600);
    await port.close();
  },
  deasync: (deasync) => assert.equal(deasync((done) => fs.stat('/', done))().isDirectory(), true),
  'fs-ext': async ({ flock, flockSync }) => {
    const descriptor = fs.openSync(__filename, 'r');
    await promisify(flock)(descriptor, 'sh');
    flockSync(descriptor, 'un');
    fs.closeSync(descriptor);
  },
  microtime: ({ nowStruct }) => assert(nowStruct()[0] > 0),
  'unix-dgram': ({ createSocket }) =>
    inNewFolder(async (folder) => {
      const [server, client] = [createSocket('unix_dgram'), createSocket('unix_dgram')];
      const address = path.join(folder, 'socket');
      server.bind(address);
      client.send(Buffer.from('ping'), 0, 4, address);
      assert.equal(String((await once(server, 'message'))[0]), 'ping');
      server.close();
      client.close();
    }),
  zeromq: ({ Pull, Push }) =>
    inNewFolder(async (folder) => {
      const [receiver, sender] = [new Pull(), new Push()];
      await receiver.bind(`ipc://${folder}/socket`);
      sender.connect(`ipc://${folder}/socket`);
      await sender.send(Buffer.alloc(1000));
      assert.equal((await receiver.receive())[0].length, 1000);
      sender.close();
      receiver.close();
    }),
};
