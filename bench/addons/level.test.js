const { ClassicLevel } = require('classic-level');
const fs = require('fs'),
  os = require('os'),
  path = require('path');
const rounds = Array.from({ length: 20 }, (_, i) => i);
test.each(rounds)('write and iterate, round %i', async () => {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'level-'));
  const db = new ClassicLevel(dir);
  await db.batch(Array.from({ length: 2000 }, (_, i) => ({ type: 'put', key: `k${i}`, value: `v${i}` })));
  expect(await db.keys().all()).toHaveLength(2000);
  await db.close();
  fs.rmSync(dir, { recursive: true });
});
