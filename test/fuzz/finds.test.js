// Inputs that once broke a parser, run through the checks of their fuzz targets.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { encodeTrace } = require('../tools/encode');
const { fileRecord, frame, hostileReport, leak, report, stack, testRecord } = require('../unit/sample-records');
const { scratchFolder } = require('../unit/scratch-folder');

const log = (...lines) => ['@(#) mpatrol 0.1.0, log format 1', ...lines, 'end of log', ''].join('\n');
const ALLOC = 'ALLOC: malloc (1, 1 byte, 1 byte) [\x1b]';
const reportOf = (finding, more) =>
  JSON.stringify(report([fileRecord([testRecord('a', { findings: [finding] })])], more));
const testScript = (test, others) => JSON.stringify({ scripts: { test, ...others } });
const sourceMap = (mappings) => JSON.stringify({ version: 3, sources: ['a.ts'], names: [], mappings });
const nested = '['.repeat(50_000) + ']'.repeat(50_000);

function sectionsWithOneEndlessName() {
  const sections = 60_000;
  const namesAt = 64 + 64 * sections;
  const bytes = Buffer.alloc(2 * namesAt).fill('A', namesAt);
  bytes.write('\x7fELF\x02\x01', 'latin1');
  bytes.writeUInt32LE(64, 0x28);
  bytes.writeUInt16LE(sections, 0x3c);
  bytes.writeUInt32LE(namesAt, 64 + 0x18);
  bytes.writeUInt32LE(namesAt, 64 + 0x20);
  return bytes;
}

test.each([
  ['keywords', 'refuses a very long word', 'x'.repeat(1e6)],
  ['keywords', 'refuses very many words', 'x '.repeat(1e6)],
  ['log', 'refuses a call that never closes', log(`ALLOC: ${'a (1) ['.repeat(140_000)}`)],
  ['log', 'takes a block that never closes', log(ALLOC, `    0x1 (1 byte) {${'a:1:1} ['.repeat(120_000)}`)],
  ['log', 'takes control characters', log(ALLOC, '        0x1 \x1b[31m', 'returns 0x1')],
  [
    'trace',
    'takes a newline in a name',
    encodeTrace([
      ['P', 'a\nb', '', 0, '', 0],
      ['A', 1, 1, 1, 1, 0],
    ]),
  ],
  ['names', 'takes many Rust hashes before a newline', `_ZN${'17h0123456789abcdefE.'.repeat(20_000)}\n`],
  ['elf', 'refuses many sections with one endless name', sectionsWithOneEndlessName()],
  ['report', 'takes control characters in a path', JSON.stringify(hostileReport())],
  ['report', 'takes a notice of empty lines', reportOf(leak(), { notices: ['\n'.repeat(50_000)] })],
  [
    'report',
    'takes a path with very many spaces',
    reportOf(leak({ stack: { frames: [frame('f', `/a${' '.repeat(200_000)}b`, 1)] } })),
  ],
  ['report', 'refuses a deep unknown field', reportOf(leak()).replace('"path"', `"more":${nested},$&`)],
  ['report', 'refuses a negative line', reportOf(leak({ stack: stack('a', -1) }))],
  ['report', 'refuses half a line', reportOf(leak({ stack: stack('a', 0.5) }))],
  ['source-map', 'refuses a line before the first', sourceMap('AATA')],
  ['source-map', 'refuses half a column', sourceMap([[[0, 0, 4, 0.5]]])],
  ['source-map', 'takes a line and a column', sourceMap('AASA')],
  ['manifest', 'takes a bin of null', '{ "bin": null }'],
  ['manifest', 'takes a command that is no path', '{ "bin": { "tool": null } }'],
  ['manifest', 'takes very many wrappers', testScript('env '.repeat(50_000))],
  ['manifest', 'takes a glob of many stars', testScript(`run-s ${'*t'.repeat(30)}x`, { ['t'.repeat(60)]: 'mocha' })],
  ['process', "takes a module whose name starts like Yarn's", '--require ./a.pnp.json'],
  ['process-log', 'refuses a log whose disk was full for one write', Buffer.from([0, 0, 0, 2, 128])],
  ['process-log', 'refuses a log whose disk was full from the start', Buffer.from([0, 2, 0])],
  ['process-log', 'takes a whole log', Buffer.from([0])],
])('%s %s', (target, title, input) => {
  const file = path.join(scratchFolder(), 'input');
  fs.writeFileSync(file, input);
  expect(require(`./targets/${target}`).check(file)).toBe(title.startsWith('takes'));
});

test('elf refuses a pipe, and does not wait for it', () => {
  const pipe = path.join(scratchFolder(), 'pipe');
  execFileSync('mkfifo', [pipe]);
  expect(require('./targets/elf').check(pipe)).toBe(false);
});
