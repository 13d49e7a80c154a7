const argon2 = require('argon2');
const Database = require('better-sqlite3');
const { toBigIntLE } = require('bigint-buffer');
const { Iconv } = require('iconv');
const lzma = require('lzma-native');

const TEXT = 'Grüße aus der Ferne. '.repeat(50);

const sweep = (work) => expect(work).toSurviveAllocationFailure({ warmup: 1 });

test('fails: argon2 [allocation 2] [from calloc] [1048576 bytes lost]', () =>
  sweep(() => argon2.hash('password', { memoryCost: 1024, parallelism: 2 })));

test('fails: bigint-buffer [allocation 1] [SIGSEGV] [1024 bytes from malloc]', () =>
  sweep(() => toBigIntLE(Buffer.alloc(1024, 1))));

test('passes: better-sqlite3', () =>
  sweep(() => {
    const db = new Database(':memory:');
    try {
      db.exec('CREATE TABLE notes (text UNIQUE)');
      db.prepare('INSERT INTO notes VALUES (?)').run(TEXT);
      db.prepare('SELECT * FROM notes').all();
    } finally {
      db.close();
    }
  }));

test('passes: iconv', () => sweep(() => new Iconv('UTF-8', 'ISO-8859-1').convert(TEXT)));

test('fails: lzma-native [allocation 12] [uninitialized pointer] [stream_encoder_end]', () =>
  sweep(() => lzma.compress(TEXT, 0)));
