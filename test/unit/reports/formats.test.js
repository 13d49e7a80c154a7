const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { gunzipSync } = require('node:zlib');
const { Profile } = require('pprof-format');
const { RULE_TITLES } = require('../../../dist/messages/diagnose');
const { renderAnnotations, renderJobSummary } = require('../../../dist/reports/formats/github');
const { renderPprof } = require('../../../dist/reports/formats/pprof');
const { renderSarif } = require('../../../dist/reports/formats/sarif');
const {
  fileRecord,
  frame,
  HOSTILE,
  hostileReport,
  leak,
  misuse,
  report,
  ROOT,
  stack,
  testRecord,
  unreported,
} = require('../sample-records');
const { testNeeding } = require('../../support/needs');
const { scratchFolder } = require('../scratch-folder');
const { sarifProblems } = require('./sarif-problems');

const runOf = (findings, more) => report([fileRecord([testRecord('reads', { bytes: 1010, findings })])], more);
const resultsOf = (run) => JSON.parse(renderSarif(run)).runs[0].results;

describe('sarif', () => {
  test.each([
    ['findings', runOf([leak(), misuse({ accessStack: stack(), allocationStack: stack() })], { failures: ['late'] })],
    ['unreported memory', runOf([unreported({ className: HOSTILE })])],
    ['hostile text', hostileReport()],
    ['no check', report([])],
  ])('a run with %s is valid against the 2.1.0 schema', (_, run) => {
    expect(sarifProblems(JSON.parse(renderSarif(run)))).toBeNull();
  });

  test('the validator can fail', () => {
    expect(sarifProblems({ version: '2.1.0', runs: [{}] })).not.toBeNull();
  });

  const installed = [frame('f', `${ROOT}/node_modules/shop/a.cc`, 3)];
  test.each([
    ['its native line', stack(), 'project/src/shop.cc', 411],
    ['the calling line, for an installed addon', { ...stack(), frames: installed }, 'project/test/shop.test.js', 14],
    ['its test file, where nothing else is known', { frames: [frame()] }, 'project/test/shop.test.js', 1],
  ])('a result lies on %s, relative to the repository', (_, where, uri, startLine) => {
    const [result] = resultsOf(runOf([leak({ stack: where })], { repoRoot: '/' }));
    expect(result.locations[0].physicalLocation).toMatchObject({ artifactLocation: { uri }, region: { startLine } });
    expect(result.partialFingerprints).toEqual({ 'mpatrol/v1': 'f1', primaryLocationLineHash: 'f1:1' });
  });

  const lineOf = ({ physicalLocation: { artifactLocation, region } }) => `${artifactLocation.uri}:${region.startLine}`;

  test("each stack is a flow from the test's line inward, with only the user's files of the repository", () => {
    const library = frame('std::vector<int>::push_back(int)', `${ROOT}/include/c++/vector`, 9);
    const allocationStack = { ...stack('make', 10), frames: [library, ...installed, ...stack('make', 10).frames] };
    const [{ codeFlows }] = resultsOf(runOf([misuse({ allocationStack, freeStack: { frames: installed } })]));
    const steps = codeFlows.map(({ threadFlows }) => threadFlows[0].locations.map(({ location }) => location));
    expect(steps.map((flow) => flow.map(lineOf))).toEqual([
      ['test/shop.test.js:14', 'src/shop.cc:1290', 'src/shop.cc:20'],
      ['test/shop.test.js:14', 'src/shop.cc:1290', 'src/shop.cc:10'],
    ]);
    expect(steps[1].at(-1).message.text).toBe('Allocated: make (src/shop.cc:10)');
  });

  test('the message links to each related location', () => {
    const [{ message, relatedLocations }] = resultsOf(runOf([misuse({ freeStack: stack('drop', 15) })]));
    expect(relatedLocations.map((location) => [location.id, lineOf(location)])).toEqual([
      [1, 'src/shop.cc:10'],
      [2, 'src/shop.cc:15'],
      [3, 'test/shop.test.js:14'],
    ]);
    expect(message.text).toContain('See: [Allocated](1) · [Freed](2) · [Called from test/shop.test.js:14](3)');
  });

  test('two bugs with one fingerprint are two alerts, whichever is the graver', () => {
    const hashesOf = (first, second) => {
      const findings = [
        leak({ verdict: first, stack: stack('f', 1) }),
        leak({ verdict: second, stack: stack('f', 2) }),
      ];
      return resultsOf(runOf(findings))
        .map(
          ({ locations, partialFingerprints }) =>
            `${lineOf(locations[0])} ${partialFingerprints.primaryLocationLineHash}`,
        )
        .sort();
    };
    expect(hashesOf('fails', 'known')).toEqual(['src/shop.cc:1 f1:1', 'src/shop.cc:2 f1:2']);
    expect(hashesOf('known', 'fails')).toEqual(['src/shop.cc:1 f1:1', 'src/shop.cc:2 f1:2']);
  });

  test('an alert on a Buffer keeps its fingerprint when another such bug is fixed', () => {
    const byFunction = (name, line) => {
      const frames = [frame(name, `${ROOT}/src/shop.cc`, line, { offset: line })];
      return misuse({ allocationStack: undefined, accessStack: undefined, pinpointed: { stack: { frames } } });
    };
    const hashesOf = (findings) =>
      resultsOf(report([fileRecord(findings.map((each, index) => testRecord(`${index}`, { findings: [each] })))])).map(
        ({ partialFingerprints }) => partialFingerprints.primaryLocationLineHash,
      );
    const [first, second] = hashesOf([byFunction('fill', 7), byFunction('clear', 9)]);
    expect(first).not.toBe(second);
    expect(hashesOf([byFunction('clear', 9)])).toEqual([second]);
  });

  test('each rule has the three texts that GitHub needs, within its limit', () => {
    const { rules } = JSON.parse(renderSarif(report([]))).runs[0].tool.driver;
    const text = { text: expect.stringMatching(/^.{10,1024}$/) };
    const texts = { shortDescription: text, fullDescription: text, help: text };
    expect(rules).toEqual(Object.keys(RULE_TITLES).map((id) => ({ id, ...texts })));
  });

  test('levels follow verdicts, and what was excused on purpose is left out', () => {
    const verdicts = ['expected', 'suppressed', 'allowed', 'known', 'shown', 'fails'];
    const levels = resultsOf(runOf(verdicts.map((verdict) => misuse({ verdict })))).map(({ level }) => level);
    expect(levels).toEqual(['error', 'warning', 'note']);
  });

  test('a hostile path comes back whole, and hostile text makes no link', () => {
    const [{ locations, message }] = resultsOf(hostileReport());
    expect(decodeURIComponent(locations[0].physicalLocation.artifactLocation.uri)).toBe(`src/${HOSTILE}.cc`);
    expect(message.text).toContain('\\[a\\](1) {{0}}');
    expect(message.text).not.toMatch(/(?<!\\)\[a\]/);
  });

  test('a run that was not checked is not a success', () => {
    expect(JSON.parse(renderSarif(report([]))).runs[0].invocations[0].executionSuccessful).toBe(false);
  });
});

describe('pprof', () => {
  test('each site of each test is a sample, with its stack and its test', () => {
    const profile = Profile.decode(gunzipSync(renderPprof(runOf([leak()]))));
    const text = (index) => profile.stringTable.strings[index];
    const [{ value, label, locationId }] = profile.sample;
    const lines = locationId.map((id) => profile.location[id - 1].line[0]);
    expect(Object.fromEntries(profile.sampleType.map(({ type }, index) => [text(type), value[index]]))).toEqual({
      alloc_objects: 10,
      alloc_space: 1010,
      retained_objects: 0,
      retained_space: 0,
      lost_objects: 10,
      lost_space: 1010,
    });
    expect(label.map(({ str }) => text(str))).toEqual(['test/shop.test.js', 'reads']);
    expect(lines.map(({ functionId, line }) => `${text(profile.function[functionId - 1].name)}:${line}`)).toEqual([
      'copyKeys:411',
      'getMany:1290',
    ]);
  });

  testNeeding('Go', spawnSync('go', ['version']).status === 0)('go tool pprof opens it, hostile text included', () => {
    const file = path.join(scratchFolder(), 'heap.pb.gz');
    fs.writeFileSync(file, renderPprof(report([...runOf([leak()]).files, ...hostileReport().files])));
    const pprof = (...args) => spawnSync('go', ['tool', 'pprof', ...args, file], { encoding: 'utf8' }).stdout;
    expect(pprof('-top', '-lines', '-sample_index=lost_space')).toMatch(
      /1010B .* copyKeys \/project\/src\/shop.cc:411/,
    );
    expect(pprof('-tags')).toContain('é 日本語 🦀');
  });
});

describe('GitHub Actions', () => {
  test('a bug is one annotation, on its native line', () => {
    const tests = ['a', 'b'].map((title) => testRecord(title, { bytes: 1010, findings: [leak()] }));
    expect(renderAnnotations(report([fileRecord(tests)]))).toEqual([
      expect.stringMatching(
        /^::error file=src\/shop.cc,line=411,title=[^:,]+::Native memory leak: 2020 bytes.*%0A.*and 1 other test$/,
      ),
    ]);
  });

  test('a run that was not checked gets a warning', () => {
    expect(renderAnnotations(report([], { uncheckedFiles: ['/a.js'] }))).toEqual([
      expect.stringMatching(/^::warning .*not checked/),
    ]);
  });

  test('hostile text adds no command and no property', () => {
    const lines = renderAnnotations(hostileReport())
      .join('\n')
      .split(/[\r\n]/);
    expect(lines).toHaveLength(1);
    const [, file] = /^::error file=([^:,]+),line=7,title=[^:,]+::/.exec(lines[0]);
    expect(file.replace(/%(0A|0D|25|2C|3A)/g, decodeURIComponent)).toBe(`src/${HOSTILE.replace('\x1b', '\\u001b')}.cc`);
  });

  test('hostile text adds no markup, row or cell to the job summary', () => {
    const outline = (run) => renderJobSummary(run).replace(/[^\n|<[`]/g, '');
    const harmless = report([fileRecord([testRecord('a', { bytes: 1010, findings: [leak()] })], { notices: ['a'] })]);
    expect(outline(hostileReport())).toBe(outline(harmless));
    expect(renderJobSummary(hostileReport())).toContain('&#60;/script&#62;');
    expect(renderJobSummary(report([], { notices: ['get_many (a.cc:1) _b_'] }))).toContain(
      'get_many (a.cc:1) &#95;b&#95;',
    );
  });
});

test('unreported memory is a warning on GitHub, with its cure', () => {
  const run = runOf([unreported()]);
  expect(renderAnnotations(run)).toEqual([expect.stringMatching(/^::warning .*napi_adjust_external_memory/)]);
  expect(renderJobSummary(run)).toContain('10 Image objects, 4000000 bytes each');
});
