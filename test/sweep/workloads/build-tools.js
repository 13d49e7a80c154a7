const assert = require('node:assert');
const fs = require('node:fs');
const path = require('node:path');
const { inNewFolder } = require('../scratch');

const SCRIPT = 'export const add = (a, b) => a + b; console.log(add(1, 2));';

module.exports = {
  '@ast-grep/napi': ({ parse, Lang }) => {
    assert.equal(parse(Lang.JavaScript, SCRIPT).root().find('console.log($A)').getMatch('A').text(), 'add(1, 2)');
  },
  '@css-inline/css-inline': ({ inline }) => {
    assert.match(inline('<style>h1 { color: red }</style><h1>Title</h1>'), /<h1 style="color: ?red/);
  },
  '@parcel/source-map': ({ default: SourceMap }) => {
    const map = new SourceMap('/');
    map.addEmptyMap('a.js', `${SCRIPT}\n${SCRIPT}`);
    assert.equal(new SourceMap('/', map.toBuffer()).toVLQ().mappings, 'AAAA;AACA');
  },
  '@parcel/watcher': (watcher) =>
    inNewFolder(async (folder) => {
      let notify;
      const changed = new Promise((resolve) => (notify = resolve));
      const subscription = await watcher.subscribe(folder, (_error, events) => notify(events), { backend: 'inotify' });
      fs.writeFileSync(path.join(folder, 'file'), '');
      assert.equal((await changed)[0].type, 'create');
      await subscription.unsubscribe();
    }),
  '@resvg/resvg-js': ({ Resvg }) => {
    const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle r="5"/></svg>';
    assert.equal(new Resvg(svg, { font: { loadSystemFonts: false } }).render().asPng().toString('latin1', 1, 4), 'PNG');
  },
  '@swc/core': async (swc) => {
    const { code } = await swc.transform(SCRIPT, { swcrc: false, jsc: { target: 'es5' } });
    assert.match(swc.minifySync(code, { module: true }).code, /function/);
  },
  '@tailwindcss/oxide': ({ Scanner }) => {
    const found = new Scanner({}).scanFiles([{ content: '<p class="flex mt-2">', extension: 'html' }]);
    assert(found.includes('mt-2'));
  },
  lightningcss: ({ transform }) => {
    const { code } = transform({ filename: 'a.css', code: Buffer.from('a { color: #ff0000 }'), minify: true });
    assert.equal(Buffer.from(code).toString(), 'a{color:red}');
  },
  'oxc-resolver': async ({ ResolverFactory }) => {
    assert.equal((await new ResolverFactory().async(__dirname, './build-tools')).path, __filename);
  },
  rollup: async ({ rollup }) => {
    const bundle = await rollup({ input: 'a', plugins: [{ resolveId: (id) => id, load: () => SCRIPT }] });
    assert.match((await bundle.generate({ entryFileNames: '[hash].js' })).output[0].code, /console\.log/);
    await bundle.close();
  },
  'tree-sitter': (Parser) => {
    const parser = new Parser();
    parser.setLanguage(require('tree-sitter-json'));
    assert.equal(parser.parse('{"a": [1, 2]}').rootNode.descendantsOfType('number').length, 2);
  },
};
