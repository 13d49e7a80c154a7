const assert = require('node:assert');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { promisify } = require('node:util');
const { inNewFolder } = require('../scratch');

const INOTIFY = { backend: 'inotify' };
const LOOPBACK = '127.0.0.1';

const exitOf = (terminal) => new Promise((resolve) => terminal.onExit(resolve));

async function withOwnSource(work) {
  const descriptor = fs.openSync(__filename, 'r');
  await work(descriptor);
  fs.closeSync(descriptor);
}

async function withUdxSockets(UDX, work) {
  const udx = new UDX();
  const sockets = [udx.createSocket(), udx.createSocket()];
  for (const socket of sockets) socket.bind(0, LOOPBACK);
  await work(udx, sockets);
  await Promise.all(sockets.map((socket) => socket.close()));
}

const withZeromqPair = (server, client, work) =>
  inNewFolder(async (folder) => {
    await server.bind(`ipc://${folder}/socket`);
    client.connect(`ipc://${folder}/socket`);
    await work(server, client);
    client.close();
    server.close();
  });

module.exports = {
  '@lydell/node-pty': {
    'waits for an exit': async ({ spawn }) =>
      assert.equal((await exitOf(spawn('sh', ['-c', 'exit 3'], {}))).exitCode, 3),
    'resizes and types': async ({ spawn }) => {
      const shell = spawn('sh', ['-c', 'read code; exit $code'], { env: { PATH: process.env.PATH } });
      shell.resize(100, 30);
      shell.write('4\r');
      assert.equal((await exitOf(shell)).exitCode, 4);
    },
  },
  '@parcel/watcher': {
    'sees a new file': (watcher) =>
      inNewFolder(async (folder) => {
        let notify;
        const changed = new Promise((resolve) => (notify = resolve));
        const subscription = await watcher.subscribe(folder, (_error, events) => notify(events), INOTIFY);
        fs.writeFileSync(path.join(folder, 'file'), '');
        assert.equal((await changed)[0].type, 'create');
        await subscription.unsubscribe();
      }),
    'compares with a snapshot': (watcher) =>
      inNewFolder(async (folder) => {
        const [snapshot, options] = [path.join(folder, 'snapshot'), { backend: 'brute-force' }];
        await watcher.writeSnapshot(folder, snapshot, options);
        fs.writeFileSync(path.join(folder, 'file'), '');
        assert((await watcher.getEventsSince(folder, snapshot, options)).length > 0);
      }),
    'rejects a missing folder': (watcher) =>
      inNewFolder((folder) => assert.rejects(watcher.subscribe(path.join(folder, 'missing'), () => {}, INOTIFY))),
  },
  '@serialport/bindings-cpp': {
    'writes to a port': async ({ autoDetect }) => {
      // Opening /dev/ptmx makes a new pseudoterminal, which stands in for a port.
      const port = await autoDetect().open({ path: '/dev/ptmx', baudRate: 9600, lock: false });
      await port.write(Buffer.from('AT\r'));
      assert.equal((await port.getBaudRate()).baudRate, 9600);
      await port.close();
    },
    'rejects a missing port': ({ autoDetect }) =>
      inNewFolder((folder) => assert.rejects(autoDetect().open({ path: path.join(folder, 'port'), baudRate: 9600 }))),
  },
  'cpu-features': {
    'names the processor': (features) => assert.equal(typeof features().arch, 'string'),
    'lists its flags': (features) => assert(Object.keys(features().flags).length > 0),
  },
  deasync: {
    'waits for a callback': (deasync) => assert(deasync((done) => fs.stat(__dirname, done))().isDirectory()),
    'throws its error': (deasync) => assert.throws(deasync((done) => fs.stat(path.join(__dirname, 'missing'), done))),
  },
  'fs-ext': {
    'locks, async': ({ flock }) =>
      withOwnSource((descriptor) => assert.doesNotReject(promisify(flock)(descriptor, 'sh'))),
    seeks: ({ seekSync }) => withOwnSource((descriptor) => assert.equal(seekSync(descriptor, 5, 0), 5)),
    'measures a disk, async': async ({ statVFS }) => assert((await promisify(statVFS)(__dirname)).f_bsize > 0),
    'rejects a descriptor': ({ flock }) => assert.rejects(promisify(flock)(-1, 'sh')),
  },
  microtime: {
    'tells the time': ({ now }) => assert(now() > 0),
    'tells it in parts': ({ nowStruct }) => assert.equal(nowStruct().length, 2),
  },
  'udx-native': {
    'sends a datagram': (UDX) =>
      withUdxSockets(UDX, async (_udx, [sender, receiver]) => {
        sender.trySend(Buffer.from('ping'), receiver.address().port, LOOPBACK);
        assert.equal((await once(receiver, 'message'))[0], 'ping');
      }),
    streams: (UDX) =>
      withUdxSockets(UDX, async (udx, sockets) => {
        const streams = [udx.createStream(1), udx.createStream(2)];
        streams[0].connect(sockets[0], 2, sockets[1].address().port, LOOPBACK);
        streams[1].connect(sockets[1], 1, sockets[0].address().port, LOOPBACK);
        streams[0].write(Buffer.from('ping'));
        assert.equal((await once(streams[1], 'data'))[0], 'ping');
        await Promise.all(streams.map((stream) => once(stream.resume().end(), 'close')));
      }),
  },
  'unix-dgram': {
    'sends a datagram': ({ createSocket }) =>
      inNewFolder(async (folder) => {
        const [server, client] = [createSocket('unix_dgram'), createSocket('unix_dgram')];
        const address = path.join(folder, 'socket');
        server.bind(address);
        client.send(Buffer.from('ping'), 0, 4, address);
        assert.equal((await once(server, 'message'))[0], 'ping');
        server.close();
        client.close();
      }),
    'rejects a missing socket': ({ createSocket }) =>
      inNewFolder(async (folder) => {
        const client = createSocket('unix_dgram');
        await assert.rejects(promisify(client.send).call(client, Buffer.from('ping'), 0, 4, path.join(folder, 'none')));
        client.close();
      }),
  },
  'weak-napi': {
    'follows a reference': (weak) => {
      const target = { answer: 42 };
      assert.equal(weak.get(weak(target)), target);
    },
    'registers a callback': (weak) => assert.equal(weak.callbacks(weak({}, () => {})).length, 1),
  },
  zeromq: {
    'pushes a message': ({ Pull, Push }) =>
      withZeromqPair(new Pull(), new Push(), async (receiver, sender) => {
        await sender.send(Buffer.alloc(1000));
        assert.equal((await receiver.receive())[0].length, 1000);
      }),
    'answers a request': ({ Reply, Request }) =>
      withZeromqPair(new Reply(), new Request(), async (server, client) => {
        await client.send(['two', 'parts']);
        await server.send(await server.receive());
        assert.equal((await client.receive()).length, 2);
      }),
    'times out': async ({ Pull }) => {
      const receiver = new Pull({ receiveTimeout: 1 });
      await assert.rejects(receiver.receive());
      receiver.close();
    },
  },
};
