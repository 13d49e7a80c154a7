const assert = require('node:assert');
const path = require('node:path');
const { promisify } = require('node:util');
const { inNewFolder } = require('../scratch');

const TEXT = 'A value that is worth keeping. '.repeat(20);

const call = (target, method, ...args) => promisify(target[method]).apply(target, args);

/** Makes tasks that get an open database in place of the package's exports. */
function withDatabase(open, close, tasks) {
  const wrap = (task) => (exported) =>
    inNewFolder(async (folder) => {
      const db = await open(exported, folder);
      await task(db, folder);
      await close(db);
    });
  return Object.fromEntries(Object.entries(tasks).map(([name, task]) => [name, wrap(task)]));
}

const closeItself = (db) => db.close();

function openSqlite(Database) {
  const db = new Database(':memory:');
  db.exec('CREATE TABLE notes (text UNIQUE)');
  return db;
}

const SQLITE_TASKS = {
  'inserts and selects': (db) => {
    db.prepare('INSERT INTO notes VALUES (?)').run(TEXT);
    assert.equal(db.prepare('SELECT text FROM notes').get().text, TEXT);
  },
  'iterates after a transaction': (db) => {
    db.transaction(() => [...'abc'].forEach((text) => db.prepare('INSERT INTO notes VALUES (?)').run(text)))();
    assert.equal([...db.prepare('SELECT * FROM notes').iterate()].length, 3);
  },
  'rejects bad SQL': (db) => assert.throws(() => db.prepare('SELECT nothing FROM nowhere')),
};

module.exports = {
  '@duckdb/node-api': withDatabase(
    async ({ DuckDBInstance }) => {
      const instance = await DuckDBInstance.create(':memory:', { threads: '2', autoinstall_known_extensions: 'false' });
      return { instance, connection: await instance.connect() };
    },
    ({ instance, connection }) => {
      connection.closeSync();
      instance.closeSync();
    },
    {
      aggregates: async ({ connection }) => {
        assert.equal((await connection.runAndReadAll('SELECT count(*) FROM range(5000)')).getRows()[0][0], 5000n);
      },
      'binds a parameter': async ({ connection }) => {
        assert.equal((await connection.runAndReadAll('SELECT $1', [TEXT])).getRows()[0][0], TEXT);
      },
      'rejects bad SQL': ({ connection }) => assert.rejects(connection.run('SELECT nothing')),
    },
  ),
  'better-sqlite3': withDatabase(openSqlite, closeItself, {
    ...SQLITE_TASKS,
    'calls JavaScript': (db) =>
      assert.equal(
        db
          .function('twice', (n) => n * 2)
          .prepare('SELECT twice(2)')
          .pluck()
          .get(),
        4,
      ),
    serializes: (db) => assert.match(db.serialize().toString('latin1'), /^SQLite/),
    'backs up, async': async (db, folder) =>
      assert.equal((await db.backup(path.join(folder, 'copy'))).remainingPages, 0),
  }),
  leveldown: withDatabase(
    async (leveldown, folder) => {
      const db = leveldown(folder);
      await call(db, 'open');
      return db;
    },
    (db) => call(db, 'close'),
    {
      'puts and gets': async (db) => {
        await call(db, 'put', 'key', TEXT);
        assert.equal(await call(db, 'get', 'key'), TEXT);
      },
      'iterates over a batch': async (db) => {
        await call(db.batch().put('a', TEXT).put('b', TEXT), 'write');
        const iterator = db.iterator({ gt: 'a' });
        assert.equal(await call(iterator, 'next'), 'b');
        await call(iterator, 'end');
      },
      'gets many': async (db) => assert.deepEqual(await call(db, 'getMany', ['a', 'b']), [undefined, undefined]),
      'rejects a missing key': (db) => assert.rejects(call(db, 'get', 'missing')),
    },
  ),
  libsql: withDatabase(openSqlite, closeItself, SQLITE_TASKS),
  lmdb: withDatabase(({ open }, folder) => open({ path: folder }), closeItself, {
    'puts, async': async (db) => {
      await db.put('key', TEXT);
      assert.equal(db.get('key'), TEXT);
    },
    'reads a range': (db) => {
      db.transactionSync(() => [1, 2, 3].forEach((key) => db.putSync(key, TEXT)));
      assert.equal([...db.getRange({ start: 2 })].length, 2);
    },
    'compresses in a transaction': async (db) => {
      const notes = db.openDB('notes', { compression: { threshold: 100 } });
      await notes.transaction(() => notes.put('key', TEXT));
      assert.equal(notes.get('key'), TEXT);
    },
  }),
  'rocksdb-native': withDatabase((RocksDB, folder) => new RocksDB(folder), closeItself, {
    'puts and gets': async (db) => {
      await db.put('key', TEXT);
      assert.equal(await db.get('key'), TEXT);
    },
    iterates: async (db) => {
      await db.put('key', TEXT);
      const keys = [];
      for await (const { key } of db.iterator({ gte: 'a', lt: 'z' })) keys.push(String(key));
      assert.deepEqual(keys, ['key']);
    },
  }),
};
