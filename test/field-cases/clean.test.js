const { repeat } = require('./support');

const workloads = {
  bcrypt: async (m) => m.compareSync('pw', await m.hash('pw', 4)),
  bufferutil: (m) => m.unmask(Buffer.alloc(100), Buffer.from([1, 2, 3, 4])),
  'node-expat': (m) => new m.Parser('UTF-8').parse('<a k="v">t</a>', true),
  '@node-rs/argon2': async (m) => m.verify(await m.hash('pw', { memoryCost: 64, timeCost: 1 }), 'pw'),
  sharp: (m) =>
    m({ create: { width: 16, height: 16, channels: 3, background: 'red' } })
      .resize(8)
      .png()
      .toBuffer(),
  'sodium-native': (m) => m.crypto_generichash(m.sodium_malloc(32), Buffer.from('abc')),
};

describe.each(Object.entries(workloads))('%s', (name, work) => {
  test('passes: first use, loaded inside the test', () => repeat(1, () => work(require(name))));
  test('passes: later use', () => repeat(20, () => work(require(name))));
});
