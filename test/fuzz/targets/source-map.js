const assert = require('node:assert');
const fs = require('node:fs');
const { SourceMaps } = require('../../../dist/hosts/script/source-maps');
const { Stacks } = require('../../../dist/session/stacks');

const FILE = '/project/a.ts';
const FRAMES = [1, 2, 3].flatMap((line) => [1, 9].map((column) => ({ file: FILE, line, column })));
const MAP = { version: 3, sources: ['a.ts'], names: ['lose'], mappings: 'AASA,IAAIA;AACJ,QAAQ;;AAEA' };
const maps = new SourceMaps();

exports.seeds = () => [JSON.stringify(MAP), JSON.stringify({ ...MAP, mappings: [[[0, 0, 4, 2]], [[3, 0, 6, 0, 0]]] })];

exports.check = (file) => {
  maps.note(FILE, `lose();\n//# sourceMappingURL=data:application/json;base64,${fs.readFileSync(file, 'base64')}`);
  const stacks = new Stacks({ caller: () => ({ frames: FRAMES }) }, '/project', maps.of);
  const { calledFrom, outer = [] } = stacks.javaScriptOf(1);
  // A report with any other position could not be read again.
  for (const { file, line, column } of [calledFrom, ...outer]) {
    assert.ok(file === FILE && [line, column].every((number) => Number.isSafeInteger(number) && number > 0));
  }
  return calledFrom.line !== FRAMES[0].line;
};
