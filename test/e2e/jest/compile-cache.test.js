// A worker keeps V8's code for the installed modules that it loads outside the sandbox.
const fs = require('node:fs');
const path = require('node:path');
const { createProject, runJest } = require('../../support');

const PADDING = `// ${'-'.repeat(2000)}\n`;

const environment = (word) => `${PADDING}const { TestEnvironment } = require('jest-environment-node');
module.exports = class extends TestEnvironment {
  async setup() {
    const where = /index.js:\\d+:\\d+/.exec(new Error().stack)[0];
    const own = [__filename === module.filename, require.resolve('./imports') === __dirname + '/imports.js'];
    const imported = await Promise.all(['./imports', './comments', './evaluates', './derives'].map((name) => require(name)()));
    this.global.seen = { word: '${word}', where, own, imported };
  }
};`;

function setUp() {
  const project = createProject(undefined, {
    config: { testEnvironment: 'marking' },
    files: {
      'node_modules/marking/index.js': environment('one'),
      'node_modules/marking/imports.js': `${PADDING}module.exports = async () => (await import('./esm.mjs')).default;`,
      'node_modules/marking/comments.js': `${PADDING}module.exports = async () => (await import /**/ ('node:os')).EOL;`,
      'node_modules/marking/evaluates.js': `${PADDING}module.exports = async () =>
        (await new Function('name', 'return imp' + 'ort(name)')('node:path')).sep;`,
      'node_modules/marking/derives.js': `${PADDING}const Async = (async () => {}).constructor;
        module.exports = async () => (await new Async('return imp' + 'ort("./esm.mjs")')()).default;`,
      'node_modules/marking/esm.mjs': 'export default 5;',
      'a.test.js': `
        test('sees', () => void require('fs').writeFileSync('seen.json', JSON.stringify(seen)));
        test('leaks', () => void require('./faults.node').leak(11));`,
    },
  });
  const home = path.join(project.dir, '.cache');
  const stores = path.join(home, 'jest-mpatrol/code');
  const run = async (env) => {
    const result = await runJest(project, { env: { XDG_CACHE_HOME: home, ...env } });
    expect(result.test('leaks').message).toContain('11 bytes lost');
    return JSON.parse(fs.readFileSync(path.join(project.dir, 'seen.json'), 'utf8'));
  };
  const listCode = () =>
    fs.readdirSync(stores, { recursive: true }).flatMap((name) => (name.includes('/') ? path.join(stores, name) : []));
  return { dir: project.dir, stores, run, listCode };
}

const SEEN = { word: 'one', where: 'index.js:5:43', own: [true, true], imported: [5, '\n', '/', 5] };

test('the next run takes the code, unless the source has changed or the code is damaged', async () => {
  const { dir, run, listCode } = setUp();
  const times = () => listCode().map((file) => fs.statSync(file).mtimeMs);
  expect(await run()).toEqual(SEEN);
  const first = times();
  expect(first.length).toBeGreaterThan(20);

  // V8 by itself would take the code of any source of that length.
  fs.writeFileSync(path.join(dir, 'node_modules/marking/index.js'), environment('two'));
  expect(await run()).toEqual({ ...SEEN, word: 'two' });
  expect(times().filter((time) => !first.includes(time))).toHaveLength(1);
  expect(await run()).toEqual({ ...SEEN, word: 'two' });

  for (const file of listCode()) fs.writeFileSync(file, fs.readFileSync(file).fill(0xff, 200));
  expect(await run()).toEqual({ ...SEEN, word: 'two' });
});

test('a module that hides how it evaluates can import too, but on Node 20 only until it is cached', async () => {
  const { dir, run } = setUp();
  const source = `${PADDING}module.exports = async () =>
    (await globalThis['Func' + 'tion']('return imp' + 'ort("./esm.mjs")')()).default;`;
  fs.writeFileSync(path.join(dir, 'node_modules/marking/derives.js'), source);
  expect(await run()).toEqual(SEEN);
  expect(await run(process.version.startsWith('v20.') ? { NODE_DISABLE_COMPILE_CACHE: '1' } : {})).toEqual(SEEN);
});

test('old stores make room, and one that cannot be written is no error', async () => {
  const { stores, run } = setUp();
  for (let age = 1; age <= 20; age++) {
    fs.mkdirSync(path.join(stores, `old-${age}`), { recursive: true, mode: 0o755 });
    fs.utimesSync(path.join(stores, `old-${age}`), 1000 - age, 1000 - age);
  }
  await run();
  expect(fs.readdirSync(stores)).toHaveLength(16);
  expect(fs.readdirSync(stores)).toEqual(expect.arrayContaining(['old-1', 'old-15']));

  fs.rmSync(stores, { recursive: true });
  fs.writeFileSync(stores, '');
  expect(await run()).toEqual(SEEN);
});

test.each([{ NODE_DISABLE_COMPILE_CACHE: '1' }, { NODE_OPTIONS: '--enable-source-maps' }])(
  'with %j there is none',
  async (env) => {
    const { stores, run } = setUp();
    expect(await run(env)).toEqual(SEEN);
    expect(fs.existsSync(stores)).toBe(false);
  },
);
