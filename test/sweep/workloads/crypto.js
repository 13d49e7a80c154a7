const assert = require('node:assert');
const { generateKeyPairSync } = require('node:crypto');
const { once } = require('node:events');
const { text } = require('node:stream/consumers');
const { promisify } = require('node:util');

const MESSAGE = Buffer.alloc(32, 7);
const KEY = Buffer.alloc(32, 1);
const CHEAP = { memoryCost: 1024, timeCost: 2 };

const runOverSsh = (cipher) =>
  async function ({ Client, Server }) {
    assert(require('ssh2/lib/protocol/crypto').bindingAvailable);
    const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
    const server = new Server({ hostKeys: [privateKey.export({ type: 'sec1', format: 'pem' })] }, (peer) => {
      peer.on('authentication', (request) => request.accept());
      peer.on('session', (open) => open().on('exec', (accept, _reject, { command }) => accept().end(command)));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const client = new Client();
    client.connect({ host: '127.0.0.1', port: server.address().port, username: 'a', algorithms: { cipher: [cipher] } });
    await once(client, 'ready');
    assert.equal(await text(await promisify(client.exec).call(client, 'echoed')), 'echoed');
    client.end();
    await promisify(server.close).call(server);
  };

module.exports = {
  '@node-rs/bcrypt': {
    hashes: (bcrypt) => assert(bcrypt.verifySync('secret', bcrypt.hashSync('secret', 4))),
    'hashes, async': async (bcrypt) => assert(await bcrypt.verify('secret', await bcrypt.hash('secret', 4))),
    'rejects a cost': (bcrypt) => assert.rejects(bcrypt.hash('secret', 99)),
  },
  '@node-rs/crc32': {
    'sums a Buffer': ({ crc32 }) => assert.equal(crc32(Buffer.from('123456789')), 0xcbf43926),
    'sums a string': ({ crc32c }) => assert.equal(crc32c('123456789'), 0xe3069283),
  },
  '@node-rs/xxhash': {
    hashes: ({ xxh32 }) => assert.equal(xxh32(''), 0x02cc5d05),
    'hashes in parts': ({ xxh64, Xxh64 }) => assert.equal(new Xxh64().update('a').update('b').digest(), xxh64('ab')),
  },
  argon2: {
    'hashes on threads': async (argon2) => assert(await argon2.verify(await argon2.hash('secret', CHEAP), 'secret')),
    'hashes four at once': async (argon2) => {
      assert.equal(new Set(await Promise.all([...'abcd'].map((word) => argon2.hash(word, CHEAP)))).size, 4);
    },
    'rejects a short salt': (argon2) => assert.rejects(argon2.hash('secret', { ...CHEAP, salt: Buffer.alloc(2) })),
  },
  'aws-crt': {
    sums: ({ checksums }) => assert.equal(checksums.crc32c('123456789'), 0xe3069283),
    'hashes in parts': ({ crypto }) => {
      const hash = new crypto.Sha256Hash();
      hash.update('text');
      assert.equal(hash.finalize().byteLength, 32);
    },
    'signs a request, async': async ({ auth, http }) => {
      const signed = await auth.aws_sign_request(
        new http.HttpRequest('GET', '/', new http.HttpHeaders([['host', 'a']])),
        {
          algorithm: auth.AwsSigningAlgorithm.SigV4,
          signature_type: auth.AwsSignatureType.HttpRequestViaHeaders,
          provider: auth.AwsCredentialsProvider.newStatic('name', 'secret'),
          region: 'none',
          service: 'none',
        },
      );
      assert.match(signed.headers.get('authorization'), /Signature=/);
    },
  },
  'blake-hash': {
    hashes: (create) => assert.equal(create('blake512').update(MESSAGE).digest().length, 64),
    'hashes in parts': (create) => assert.equal(create('blake224').update('a').update(KEY).digest().length, 28),
  },
  keccak: {
    hashes: (create) => assert.match(create('keccak256').update('').digest('hex'), /^c5d24601/),
    squeezes: (create) => assert.equal(create('shake128').update(MESSAGE).squeeze(301).length, 301),
  },
  secp256k1: {
    signs: (curve) =>
      assert(curve.ecdsaVerify(curve.ecdsaSign(MESSAGE, KEY).signature, MESSAGE, curve.publicKeyCreate(KEY))),
    'agrees on a secret': (curve) => {
      assert.deepEqual(
        curve.ecdh(curve.publicKeyCreate(KEY), MESSAGE),
        curve.ecdh(curve.publicKeyCreate(MESSAGE), KEY),
      );
    },
    'rejects a key': (curve) => assert.throws(() => curve.publicKeyCreate(Buffer.alloc(32))),
  },
  'sodium-native': {
    'signs with a locked key': (sodium) => {
      const [publicKey, secretKey, signature] = [Buffer.alloc(32), sodium.sodium_malloc(64), Buffer.alloc(64)];
      sodium.crypto_sign_keypair(publicKey, secretKey);
      sodium.crypto_sign_detached(signature, MESSAGE, secretKey);
      sodium.sodium_mprotect_noaccess(secretKey);
      assert(sodium.crypto_sign_verify_detached(signature, MESSAGE, publicKey));
    },
    'derives a key, async': async (sodium) => {
      const key = Buffer.alloc(32);
      await sodium.crypto_pwhash_async(key, MESSAGE, Buffer.alloc(16), 1, 8192, sodium.crypto_pwhash_ALG_DEFAULT);
      assert(key.some(Boolean));
    },
  },
  ssh2: {
    'runs a command under AES-GCM': runOverSsh('aes128-gcm@openssh.com'),
    'runs a command under AES-CTR': runOverSsh('aes128-ctr'),
    'runs a command under ChaCha20': runOverSsh('chacha20-poly1305@openssh.com'),
  },
};
