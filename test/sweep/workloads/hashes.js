const assert = require('node:assert');

const MESSAGE = Buffer.alloc(32, 7);

module.exports = {
  '@node-rs/bcrypt': async (bcrypt) => assert(bcrypt.verifySync('secret', await bcrypt.hash('secret', 4))),
  '@node-rs/crc32': ({ crc32 }) => assert.equal(crc32(Buffer.from('123456789')), 0xcbf43926),
  argon2: async (argon2) => {
    assert(await argon2.verify(await argon2.hash('secret', { memoryCost: 1024, timeCost: 2 }), 'secret'));
  },
  'bigint-buffer': ({ toBigIntBE, toBufferBE }) => {
    assert.deepEqual(toBufferBE(toBigIntBE(MESSAGE), MESSAGE.length), MESSAGE);
  },
  'blake-hash': (create) => assert.equal(create('blake512').update(MESSAGE).digest().length, 64),
  keccak: (create) => assert.match(create('keccak256').update('').digest('hex'), /^c5d24601/),
  secp256k1: (curve) => {
    const key = Buffer.alloc(32, 1);
    assert(curve.ecdsaVerify(curve.ecdsaSign(MESSAGE, key).signature, MESSAGE, curve.publicKeyCreate(key)));
  },
};
