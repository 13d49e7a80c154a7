// V8's persistent handles, threads, and the JavaScript line behind a call to a NAN addon.
const fs = require('node:fs');
const path = require('node:path');
const { checkTitles, createProject, runJest } = require('../../support');

const FIXTURE = path.join(__dirname, 'fixtures/handles');

const createWith = (mpatrol, files) => createProject(FIXTURE, { addons: [], config: { globals: { mpatrol } }, files });

async function runTitles(name, options = {}) {
  const run = await runJest(createWith(options), { args: [`/${name}.test.js`] });
  expect(checkTitles(run, { noOtherWarnings: true }).join('\n\n')).toBe('');
  return run;
}

test('a persistent handle that nothing can reset is lost', () => runTitles('persistents'));

test('an ended thread that nothing can join is lost', () => runTitles('threads'));

test("leaks: 'strict' only warns of a persistent handle or a thread that lasts", () =>
  runTitles('strict', { leaks: 'strict' }));

test('a call of a NAN addon gets its line, and keeps its result and its exception', async () => {
  const { message } = (await runTitles('callers')).tests.at(-1);
  expect(message.match(/called from callers\.test\.js/g)).toHaveLength(2);
});

test('the baseline excuses both, and does not count those that a lost block holds', async () => {
  const source = `
    const [persistents, threads] = [require('./persistents.node'), require('./threads.node')];
    test('loses', () => void (persistents.runJob(false), threads.drop(), persistents.dropCallback(() => {})));`;
  const project = createWith({ baseline: 'baseline.json' }, { 'known.test.js': source });
  const args = ['/known.test.js'];
  await runJest(project, { args, env: { MPATROL_UPDATE: '1' } });
  const stored = fs.readFileSync(path.join(project.dir, 'baseline.json'), 'utf8');
  expect(stored.match(/"count": ?\d+/g).map((field) => Number(/\d+/.exec(field)))).toEqual([1, 1, 1]);
  expect((await runJest(project, { args })).status).toBe(0);
});
