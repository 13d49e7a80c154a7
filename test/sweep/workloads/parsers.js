const assert = require('node:assert');
const fs = require('node:fs');
const path = require('node:path');
const { inNewFolder } = require('../scratch');

const SCRIPT = 'const sum = add(1, 2); console.log(sum);';
const SENTENCE = '今天天气很好';
const WORDS = Buffer.from('今天 9 t\n天气 9 n\n很好 9 a\n');

function jsonParser(Parser) {
  const parser = new Parser();
  parser.setLanguage(require('tree-sitter-json'));
  return parser;
}

module.exports = {
  '@ast-grep/napi': {
    'finds a pattern': ({ parse, Lang }) => {
      assert.equal(parse(Lang.JavaScript, SCRIPT).root().find('console.log($A)').getMatch('A').text(), 'sum');
    },
    'edits, async': async ({ parseAsync, Lang }) => {
      const root = (await parseAsync(Lang.TypeScript, SCRIPT)).root();
      assert.match(root.commitEdits([root.find('add($$$)').replace('3')]), /sum = 3/);
    },
    'searches files on threads': ({ findInFiles, Lang }) =>
      inNewFolder(async (folder) => {
        fs.writeFileSync(path.join(folder, 'a.js'), SCRIPT);
        const found = await new Promise((resolve) => {
          const search = { paths: [folder], matcher: { rule: { kind: 'number' } } };
          findInFiles(Lang.JavaScript, search, (_error, nodes) => resolve(nodes));
        });
        assert.equal(found.length, 2);
      }),
  },
  '@node-rs/jieba': {
    'cuts words': ({ Jieba }) => assert.equal(Jieba.withDict(WORDS).cut(SENTENCE, true).length, 3),
    'cuts words, async': async ({ Jieba }) => assert.equal((await Jieba.withDict(WORDS).cutAsync(SENTENCE)).length, 3),
    'tags words': ({ Jieba }) => assert.equal(Jieba.withDict(WORDS).tag(SENTENCE)[0].tag, 't'),
  },
  '@nomicfoundation/solidity-analyzer': {
    'lists imports': ({ analyze }) => assert.deepEqual(analyze('import "./a.sol";').imports, ['./a.sol']),
    'rejects a number': ({ analyze }) => assert.throws(() => analyze(1)),
  },
  'oxc-parser': {
    parses: ({ parseSync }) => assert.equal(parseSync('a.js', SCRIPT).program.body.length, 2),
    'parses, async': async ({ parseAsync }) => assert.equal((await parseAsync('a.ts', SCRIPT)).program.body.length, 2),
    'reports bad syntax': ({ parseSync }) => assert(parseSync('a.js', 'const = ;').errors.length > 0),
  },
  'tree-sitter': {
    parses: (Parser) => {
      assert.equal(jsonParser(Parser).parse('{"a": [1, 2]}').rootNode.descendantsOfType('number').length, 2);
    },
    'walks with a cursor': (Parser) => {
      const cursor = jsonParser(Parser).parse('[1]').walk();
      assert(cursor.gotoFirstChild());
      assert.equal(cursor.nodeType, 'array');
    },
    queries: (Parser) => {
      const query = new Parser.Query(require('tree-sitter-json'), '(number) @number');
      assert.equal(query.captures(jsonParser(Parser).parse('[1, 2, 3]').rootNode).length, 3);
    },
    'prints a broken tree': (Parser) => assert.match(jsonParser(Parser).parse('[1,,').rootNode.toString(), /ERROR/),
  },
};
