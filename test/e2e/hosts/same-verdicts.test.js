// One set of fixtures, written for Jest, under every host.
const fs = require('node:fs');
const path = require('node:path');
const { checkTitles, runCommand, runJest } = require('../../support');
const { createSharedProject, RUNNERS, withoutSuites } = require('./runners');

const FIXTURE = path.join(__dirname, 'fixtures/verdicts');
const ADDONS = ['cycles/cycles.cc', 'deep/grows.cc', 'exact/reads.cc'];

const LEVELS = {
  standard: { files: ['faults.test.js', 'places.test.js'], options: {} },
  deep: { files: ['deep.test.js'], options: { level: 'deep', repeat: 1 } },
};

function createWith(options, files) {
  const addons = ['faults.cc', ...ADDONS.map((name) => path.join(__dirname, '../verdicts/fixtures', name))];
  const config = { globals: { mpatrol: { children: true, reports: ['json'], ...options } } };
  return createSharedProject(FIXTURE, {
    addons,
    config,
    files: { 'package.json': JSON.stringify({ mpatrol: options }), ...files },
  });
}

/** All of each test's findings that does not depend on where the project lies. */
function findingsIn({ files }) {
  const essence = ({ kind, code, verdict, fingerprint, blocks, bytes, pinpointed, suppression }) => {
    return { kind, code, verdict, fingerprint, blocks, bytes, line: pinpointed?.stack.frames[0].line, suppression };
  };
  return files.flatMap((file) =>
    file.tests
      .filter(({ findings }) => findings.length > 0)
      .map(({ place, findings }) => [[path.basename(file.path), ...place.titles].join(' › '), findings.map(essence)]),
  );
}

describe.each(Object.entries(LEVELS))('at the %s level', (_, { files, options }) => {
  let ofJest;

  beforeAll(async () => {
    const run = await runJest(createWith(options), { args: files });
    expect(checkTitles(run).join('\n\n')).toBe('');
    ofJest = Object.fromEntries(
      findingsIn(JSON.parse(fs.readFileSync(path.join(run.dir, 'mpatrol-report/report.json')))),
    );
  });

  test.each(Object.keys(RUNNERS))('%s gives the findings of the preset', async (runner) => {
    const run = await runCommand(createWith(options), RUNNERS[runner](files));
    const crashStatus = 128 + 11;
    expect(
      checkTitles({ ...withoutSuites(run), status: run.status === crashStatus ? 1 : run.status }).join('\n\n'),
    ).toBe('');
    expect(Object.fromEntries(findingsIn(run.report))).toEqual(ofJest);
  });
});

test.each(Object.keys(RUNNERS))(
  '%s obeys the baseline that Mocha has written, and fails for what is new',
  async (runner) => {
    const project = createWith({ baseline: 'baseline.json' }, { 'baseline.json': await writeBaseline() });
    fs.appendFileSync(
      path.join(project.dir, 'places.test.js'),
      "test('fails: new [206 bytes]', () => void faults.leak(206));",
    );
    const run = await runCommand(project, RUNNERS[runner](['places.test.js']));
    expect(run.tests.filter(({ status }) => status === 'failed').map(({ title }) => title)).toEqual([
      'fails: new [206 bytes]',
    ]);
    expect(run.prose).toContain('Faults that failed no test: 1 in the baseline');
    expect(run.status).toBe(1);
  },
);

let written;

/** From two files in one process, which the baseline must keep apart. */
function writeBaseline() {
  const project = createWith({ baseline: 'baseline.json' });
  written ??= runCommand(project, RUNNERS.Mocha(['deep.test.js', 'places.test.js']), { env: { MPATROL_UPDATE: '1' } });
  return written.then(({ dir }) => fs.readFileSync(path.join(dir, 'baseline.json'), 'utf8'));
}
