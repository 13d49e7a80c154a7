const assert = require('node:assert');
const { buffer } = require('node:stream/consumers');
const zlib = require('node:zlib');

const TEXT = 'Grüße aus der Ferne. '.repeat(50);
const BYTES = Buffer.from(TEXT);

const SERIALIZER = {
  'decodes a record': ({ encode, decode, isNativeAccelerationEnabled }) => {
    assert(isNativeAccelerationEnabled);
    assert.equal(decode(encode({ text: TEXT, more: [TEXT] })).text, TEXT);
  },
  'decodes many strings': ({ encode, decode }) => {
    assert.equal(decode(encode(Array.from({ length: 400 }, (_, index) => TEXT.slice(0, index))))[399].length, 399);
  },
  'rejects a cut-off record': ({ encode, decode }) =>
    assert.throws(() => decode(encode([TEXT, TEXT]).subarray(0, 1500))),
};

module.exports = {
  'bigint-buffer': {
    'converts big-endian': ({ toBigIntBE, toBufferBE }) =>
      assert.equal(toBigIntBE(toBufferBE(7n << 200n, 32)), 7n << 200n),
    'converts a long number': ({ toBigIntLE, toBufferLE }) => {
      assert.deepEqual(toBufferLE(toBigIntLE(BYTES), BYTES.length), BYTES);
    },
  },
  'cbor-x': SERIALIZER,
  iconv: {
    converts: ({ Iconv }) => assert.equal(new Iconv('UTF-8', 'ISO-8859-1').convert(TEXT).toString('latin1'), TEXT),
    transliterates: ({ Iconv }) => assert.equal(new Iconv('UTF-8', 'ASCII//TRANSLIT').convert('ß'), 'ss'),
    'rejects a character': ({ Iconv }) => assert.throws(() => new Iconv('UTF-8', 'ASCII').convert(TEXT)),
    'rejects an encoding': ({ Iconv }) => assert.throws(() => new Iconv('UTF-8', 'none')),
  },
  'lz4-napi': {
    compresses: (lz4) => assert.equal(lz4.uncompressSync(lz4.compressSync(BYTES)), TEXT),
    'compresses, async': async (lz4) => assert.equal(await lz4.uncompress(await lz4.compress(BYTES)), TEXT),
    'rejects bad data': (lz4) => assert.rejects(lz4.uncompress(Buffer.from([9, 0, 0, 0, 255]))),
  },
  'lzma-native': {
    'compresses, async': async (lzma) => assert.equal(await lzma.decompress(await lzma.compress(TEXT, 0)), TEXT),
    'compresses a stream on threads': async (lzma) => {
      assert(lzma.isXZ(await buffer(lzma.createCompressor({ preset: 0, threads: 2 }).end(BYTES))));
    },
    'computes a checksum': (lzma) => assert.equal(lzma.crc32('123456789'), 0xcbf43926),
    'rejects bad data': (lzma) => assert.rejects(lzma.decompress(BYTES)),
  },
  msgpackr: SERIALIZER,
  'utf-8-validate': {
    'accepts text': (isValid) => assert(isValid(BYTES)),
    'rejects a cut-off character': (isValid) => assert(!isValid(Buffer.from([0x61, 0xc3]))),
  },
  'zlib-sync': {
    inflates: ({ Inflate }) => {
      const inflate = new Inflate({ to: 'string' });
      inflate.push(zlib.deflateSync(BYTES), true);
      assert.equal(inflate.result, TEXT);
    },
    'rejects bad data': ({ Inflate }) => {
      const inflate = new Inflate();
      inflate.push(BYTES, true);
      assert(inflate.err < 0);
    },
  },
};
