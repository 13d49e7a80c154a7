const assert = require('node:assert');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { promisify } = require('node:util');
const { inNewFolder } = require('../scratch');

const SCRIPT = 'export const add = (a, b) => a + b; console.log(add(1, 2));';

const stylesheet = (css, options) => ({ filename: 'a.css', code: Buffer.from(css), minify: true, ...options });
const bundleOf = ({ rollup }, code) => rollup({ input: 'a', plugins: [{ resolveId: (id) => id, load: () => code }] });

const packWithRspack = ({ rspack }, code) =>
  inNewFolder(async (folder) => {
    fs.writeFileSync(path.join(folder, 'a.js'), code);
    const compiler = rspack({ mode: 'development', context: folder, entry: './a.js', output: { path: folder } });
    const stats = await promisify(compiler.run).call(compiler);
    const failed = stats.hasErrors();
    await promisify(compiler.close).call(compiler);
    return failed;
  });

const inNewRepository = (work) =>
  inNewFolder((folder) => {
    const git = (...args) =>
      execFileSync('git', ['-c', 'user.name=A', '-c', 'user.email=a@b', ...args], { cwd: folder });
    git('init', '-q');
    fs.writeFileSync(path.join(folder, 'a.js'), SCRIPT);
    git('add', '.');
    git('commit', '-qm', 'Add a script');
    return work(folder);
  });

module.exports = {
  '@css-inline/css-inline': {
    'inlines a page': ({ inline }) => {
      assert.match(inline('<style>h1 { color: red }</style><h1>Title</h1>'), /<h1 style="color: ?red/);
    },
    'inlines a fragment': ({ inlineFragment }) => assert.match(inlineFragment('<p>a</p>', 'p { top: 0 }'), /top/),
    'rejects a missing sheet': ({ inline }) => assert.throws(() => inline('<link href="no.css" rel="stylesheet">')),
  },
  '@minify-html/node': {
    'minifies markup': ({ minify }) => assert.equal(minify(Buffer.from('<p>  a  </p>'), {}), '<p>a'),
    'minifies styles': ({ minify }) => {
      assert.match(String(minify(Buffer.from('<style>a { color: #f00 }</style>'), { minify_css: true })), /red/);
    },
  },
  '@napi-rs/simple-git': {
    'walks the history': ({ Repository }) =>
      inNewRepository((folder) => {
        const repository = new Repository(folder);
        const [id] = repository.revWalk().pushHead();
        assert.equal(repository.findCommit(id).summary(), 'Add a script');
      }),
    'dates a file, async': ({ Repository }) =>
      inNewRepository(async (folder) =>
        assert((await new Repository(folder).getFileLatestModifiedDateAsync('a.js')) > 0),
      ),
    'rejects a plain folder': ({ Repository }) => inNewFolder((folder) => assert.throws(() => new Repository(folder))),
  },
  '@parcel/source-map': {
    'saves and loads a map': ({ default: SourceMap }) => {
      const map = new SourceMap('/');
      map.addEmptyMap('a.js', `${SCRIPT}\n${SCRIPT}`);
      assert.equal(new SourceMap('/', map.toBuffer()).toVLQ().mappings, 'AAAA;AACA');
    },
    'finds a mapping': ({ default: SourceMap }) => {
      const map = new SourceMap('/');
      map.addVLQMap({ mappings: 'AAAA;AACA', sources: ['a.js'], names: [] });
      assert.equal(map.findClosestMapping(2, 0).source, 'a.js');
    },
  },
  '@rspack/core': {
    bundles: async (rspack) => assert.equal(await packWithRspack(rspack, SCRIPT), false),
    'reports a missing module': async (rspack) => assert(await packWithRspack(rspack, 'import "./missing";')),
  },
  '@swc/core': {
    'transforms, async': async (swc) => {
      assert.match((await swc.transform(SCRIPT, { swcrc: false, jsc: { target: 'es5' } })).code, /function/);
    },
    minifies: (swc) => assert(swc.minifySync(SCRIPT, { module: true }).code.length < SCRIPT.length),
    'parses and prints': (swc) => assert.match(swc.printSync(swc.parseSync(SCRIPT)).code, /add/),
    'rejects bad syntax': (swc) => assert.rejects(swc.transform('const = ;', { swcrc: false })),
  },
  '@tailwindcss/oxide': {
    'scans text': ({ Scanner }) => {
      assert(new Scanner({}).scanFiles([{ content: '<p class="flex mt-2">', extension: 'html' }]).includes('mt-2'));
    },
    'scans a folder': ({ Scanner }) =>
      inNewFolder((base) => {
        fs.writeFileSync(path.join(base, 'a.html'), '<p class="grid">');
        assert(new Scanner({ sources: [{ base, pattern: '**/*', negated: false }] }).scan().includes('grid'));
      }),
  },
  lightningcss: {
    minifies: ({ transform }) =>
      assert.equal(Buffer.from(transform(stylesheet('a { color: #f00 }')).code), 'a{color:red}'),
    'calls a visitor': ({ transform }) => {
      const visitor = { Length: ({ unit, value }) => ({ unit, value: value * 2 }) };
      assert.equal(Buffer.from(transform(stylesheet('a { top: 2px }', { visitor })).code), 'a{top:4px}');
    },
    'bundles, async': async ({ bundleAsync }) => {
      const { code } = await bundleAsync({ filename: 'a.css', minify: true, resolver: { read: () => 'a { top: 0 }' } });
      assert.equal(Buffer.from(code), 'a{top:0}');
    },
    'rejects bad syntax': ({ transform }) => assert.throws(() => transform(stylesheet('a { } }{ :'))),
  },
  'oxc-resolver': {
    'resolves, async': async ({ ResolverFactory }) => {
      assert.equal((await new ResolverFactory().async(__dirname, './build-tools')).path, __filename);
    },
    'resolves a package': ({ sync }) => assert.match(sync(__dirname, 'iconv').path, /iconv/),
    'reports a missing module': ({ sync }) => assert(sync(__dirname, './missing').error),
  },
  rollup: {
    bundles: async (rollup) => {
      const bundle = await bundleOf(rollup, SCRIPT);
      assert.match((await bundle.generate({ entryFileNames: '[hash].js' })).output[0].code, /console\.log/);
      await bundle.close();
    },
    parses: () => assert.equal(require('rollup/parseAst').parseAst(SCRIPT).body.length, 2),
    'rejects bad syntax': (rollup) => assert.rejects(bundleOf(rollup, 'const = ;')),
  },
};
