const assert = require('node:assert');
const { promisify } = require('node:util');
const { inNewFolder } = require('../scratch');

const TEXT = 'Grüße aus der Ferne. '.repeat(50);

function encodeAndDecode({ encode, decode, isNativeAccelerationEnabled }) {
  assert(isNativeAccelerationEnabled);
  assert.equal(decode(encode({ text: TEXT, more: [TEXT] })).text, TEXT);
}

module.exports = {
  'cbor-x': encodeAndDecode,
  iconv: ({ Iconv }) => assert.equal(new Iconv('UTF-8', 'ISO-8859-1').convert(TEXT).toString('latin1'), TEXT),
  leveldown: (leveldown) =>
    inNewFolder(async (folder) => {
      const db = leveldown(folder);
      const call = (method, ...args) => promisify(db[method]).apply(db, args);
      await call('open');
      await call('put', 'key', TEXT);
      assert.equal(String(await call('get', 'key')), TEXT);
      await call('close');
    }),
  libsql: (Database) => {
    const db = new Database(':memory:');
    db.exec('CREATE TABLE notes (text)');
    db.prepare('INSERT INTO notes VALUES (?)').run(TEXT);
    assert.equal(db.prepare('SELECT text FROM notes').get().text, TEXT);
    db.close();
  },
  lmdb: ({ open }) =>
    inNewFolder(async (folder) => {
      const db = open({ path: folder });
      await db.put('key', TEXT);
      assert.equal(db.get('key'), TEXT);
      await db.close();
    }),
  'lz4-napi': async (lz4) => assert.equal(String(lz4.uncompressSync(await lz4.compress(Buffer.from(TEXT)))), TEXT),
  'lzma-native': async (lzma) => assert.equal(String(await lzma.decompress(await lzma.compress(TEXT, 0))), TEXT),
  msgpackr: encodeAndDecode,
  'utf-8-validate': (isValid) => assert(isValid(Buffer.from(TEXT))),
};
