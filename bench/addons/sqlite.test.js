const Database = require('better-sqlite3');
const rounds = Array.from({ length: 40 }, (_, i) => i);
test.each(rounds)('insert and query, round %i', () => {
  const db = new Database(':memory:');
  db.exec('create table t (id integer primary key, name text, data blob); create index by_name on t (name)');
  const insert = db.prepare('insert into t (name, data) values (?, ?)');
  db.transaction(() => {
    for (let i = 0; i < 2000; i++) insert.run(`name ${i % 97}`, Buffer.alloc(40, i));
  })();
  for (let i = 0; i < 50; i++)
    expect(db.prepare('select count(*) n from t where name = ?').get(`name ${i}`).n).toBeGreaterThan(19);
  db.close();
});
