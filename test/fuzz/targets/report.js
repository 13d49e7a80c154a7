const assert = require('node:assert');
const { gunzipSync } = require('node:zlib');
const { Profile } = require('pprof-format');
const { renderAnnotations, renderJobSummary } = require('../../../dist/reports/formats/github');
const { mergeReports } = require('../../../dist/reports/merge-reports');
const { readReport } = require('../../../dist/reports/read-report');
const { formatSummary } = require('../../../dist/reports/terminal/format-summary');
const { currentScreen, escapeCiCommands } = require('../../../dist/reports/terminal/screen');
const { FORMATS } = require('../../../dist/reports/write-reports');
const { sarifProblems } = require('../../unit/reports/sarif-problems');
const {
  fileRecord,
  group,
  hostileReport,
  leak,
  misuse,
  report,
  stack,
  testRecord,
} = require('../../unit/sample-records');

const FINDINGS = [
  leak({ holds: [group()] }),
  leak({ resource: 'descriptor', allocator: 'open', paths: ['/etc/a'] }),
  leak({ kind: 'growth', runs: 100, bytesPerRun: 9.5 }),
  misuse({ dump: { start: -2, hex: 'aaaa4142', damaged: [1] } }),
  misuse({ code: 'STROVF', operation: 'strcpy', freeStack: stack() }),
  {
    kind: 'crash',
    fingerprint: 'c',
    verdict: 'fails',
    cause: 'SIGSEGV',
    address: '0x0',
    stackOverflow: false,
    stack: stack(),
  },
  { kind: 'budget', fingerprint: 'b', verdict: 'fails', measure: 'bytes', limit: 1, actual: 2, heaviest: [group()] },
];
const reportOf = (finding) =>
  report([fileRecord([testRecord('reads', { bytes: 1010, findings: [finding] })])], { failures: ['late'] });

exports.seeds = () => [...FINDINGS.map(reportOf), hostileReport()].map((each) => JSON.stringify(each));

exports.check = (file) => {
  let shard;
  try {
    shard = readReport(file);
  } catch (error) {
    if (/^Cannot read .*?: it (is|has) /.test(error.message)) return false;
    throw error;
  }
  const merged = mergeReports(shard, [reportOf(leak())]);
  const screen = { ...currentScreen(), columns: 100 };
  assert.doesNotMatch(escapeCiCommands(formatSummary(merged, screen).join('\n')), /^ *::|[^\P{Cc}\n]/mu);
  for (const line of renderAnnotations(merged)) assert.match(line, /^::(error|warning) [^:]+::\P{Cc}*$/u);
  assert.doesNotMatch(renderJobSummary(merged), /[<[]/);
  assert.strictEqual(FORMATS.html.render(merged).match(/<\/script/gi).length, 2);
  assert.strictEqual(sarifProblems(JSON.parse(FORMATS.sarif.render(merged))), null);
  const { sample } = Profile.decode(gunzipSync(FORMATS.pprof.render(merged)));
  assert.strictEqual(sample.length, merged.files.flatMap(({ tests }) => tests.flatMap(({ sites }) => sites)).length);
  return true;
};
