const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { buildNative, checkTitles, createProject, runFixture, runJest } = require('../../support');
const { javaHeaders, javaHome } = require('../../support/java-home');
const { testNeeding } = require('../../support/needs');

const fixture = (name) => path.join(__dirname, 'fixtures', name);
const IN_ORDER = ['-i', `--testSequencer=${path.join(__dirname, 'by-name.js')}`];

test('each form of pointer counts in each root, near misses do not, and the scan says which it was', async () => {
  const run = await runFixture(fixture('reach'), { env: { DEBUG: 'jest-mpatrol:scan' } });
  expect(checkTitles(run).join('\n\n')).toBe('');

  const lines = [...run.stderr.matchAll(/retained: (\d+) bytes in 1 blocks from calloc, (.*)/g)];
  const recorded = new Map(lines.map(([, size, reach]) => [Number(size), JSON.parse(reach)]));
  const cases = require('./fixtures/reach/cases').filter(({ rule }) => rule);
  expect(cases.map(({ size }) => ({ size, ...recorded.get(size) }))).toMatchObject(
    cases.map(({ size, root, rule }) => ({ size, root, rule })),
  );
});

test('a check collects again only where that could lose a block', async () => {
  expect(checkTitles(await runFixture(fixture('settling'))).join('\n\n')).toBe('');
});

describe('a block that one file keeps and a later one loses', () => {
  const withOptions = (mpatrol) => createProject(fixture('kept'), { config: { globals: { mpatrol } } });
  const faultsOf = ({ output }) => output.match(/^● Native .*/gm) ?? [];

  test('fails the run and names both files, unless it was released, may leak, or was held by JavaScript', async () => {
    const run = await runJest(withOptions({}), { args: IN_ORDER });
    expect(checkTitles(run, { failsOutsideTests: true }).join('\n\n')).toBe('');
    expect(faultsOf(run).sort()).toEqual([
      '● Native handle leak: 1 N-API handle lost, from napi_create_reference',
      '● Native memory leak: 101 bytes lost in 1 block, from malloc',
    ]);
    const prose = run.output.replace(/\s+/g, ' ');
    expect(prose).toContain(
      'made in 1-keeps.test.js, and still held when that file ended. It was lost by the end of 3-',
    );
    expect(prose).toContain('! Native memory leak: 102 bytes lost');
  });

  test('is excused by a suppression', async () => {
    const project = withOptions({});
    fs.writeFileSync(path.join(project.dir, 'mpatrol.supp'), 'leak:kept.cc');
    expect(checkTitles(await runJest(project, { args: IN_ORDER }))).toEqual([]);
  });

  test('is excused by a baseline that has it', async () => {
    const project = withOptions({ baseline: 'known.json' });
    await runJest(project, { args: [...IN_ORDER, '1-keeps'], env: { MPATROL_UPDATE: '1' } });
    expect(faultsOf(await runJest(project, { args: IN_ORDER }))).toHaveLength(2);
    await runJest(project, { args: IN_ORDER, env: { MPATROL_UPDATE: '1' } });
    expect(checkTitles(await runJest(project, { args: IN_ORDER }))).toEqual([]);
  });
});

testNeeding('a JDK', javaHome)(
  'correct Java passes in an embedded virtual machine, and a leak of its fails',
  async () => {
    const project = createProject(fixture('java'));
    const flags = javaHeaders.map((folder) => `-I${folder}`);
    fs.copyFileSync(buildNative(fixture('java/addon/jvm.cc'), { flags }), path.join(project.dir, 'jvm.node'));
    execFileSync(path.join(javaHome, 'bin/javac'), ['Work.java'], { cwd: project.dir, stdio: 'pipe' });
    const run = await runJest(project, { env: { LIBJVM: path.join(javaHome, 'lib/server/libjvm.so') } });
    expect(checkTitles(run).join('\n\n')).toBe('');
  },
);
