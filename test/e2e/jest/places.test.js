const fs = require('node:fs');
const path = require('node:path');
const { checkTitles, createProject, runFixture, runJest } = require('../../support');

describe('the places of a file', () => {
  let project;
  beforeAll(() => {
    const reporters = ['default', './recording-reporter.js', 'jest-mpatrol/reporter'];
    project = createProject(path.join(__dirname, 'fixtures/places'), { config: { reporters } });
    for (const user of ['environment', 'thread', 'dlopen']) {
      fs.copyFileSync(path.join(project.dir, 'faults.node'), path.join(project.dir, `for-${user}.node`));
    }
  });

  describe('tests', () => {
    let run;
    beforeAll(async () => {
      run = await runJest(project, { args: ['-i'] });
    });

    test('get the verdicts in their titles', () => expect(checkTitles(run)).toEqual([]));

    test('of equal titles get their own findings', () => {
      const twins = run.tests.filter(({ title }) => title === 'fails: each for itself');
      expect(twins.map(({ message }) => /\d+ bytes/.exec(message)[0])).toEqual(['13 bytes', '14 bytes']);
    });

    test('reach reporters with their final status', () => {
      const heard = JSON.parse(fs.readFileSync(path.join(run.dir, 'heard.json'), 'utf8'));
      expect(heard).toEqual(run.tests.map(({ fullName, status }) => `${fullName}: ${status}`));
    });

    test('that spawn Node are told that it ran unchecked', () => {
      expect(run.output).toMatch(/spawned ran unchecked: node -p/);
      expect(run.output).not.toMatch(/unchecked: echo/);
    });
  });

  describe('failures of other kinds', () => {
    let run;
    beforeAll(async () => {
      run = await runJest(project, { args: ['-i', '--testMatch=**/*.case.js'] });
    });

    test('hooks and the top level fail the file, by name', () => {
      const { status, message } = run.file('hooks.case.js');
      expect(status).toBe('failed');
      expect(message).toMatch(/At the top level of the test file:\s+Native memory leak: 71 bytes/);
      expect(message).toMatch(/In beforeAll of "outer › inner":\s+Native .*ALLOVF/);
      expect(message).toMatch(/In afterAll of "outer › inner":\s+Native memory leak: 73 bytes/);
      expect(run.test('is innocent').status).toBe('passed');
    });

    test('a file that throws keeps its error and its misuse, and shows no frame of ours', () => {
      const { message } = run.file('throws.case.js');
      expect(message).toContain("Cannot find module './missing'");
      expect(message).toContain('PRVFRD');
      expect(message).not.toContain('jest-mpatrol');
    });

    test('BigInts and cycles reach the main process', () => {
      expect(run.test('compares BigInts').message).toContain('2n');
      expect(run.test('compares a cycle').message).toContain('[Circular]');
      expect(run.test('compares what JSON could never finish').message).toContain('tangled');
    });

    test('a test that failed gets no leak verdict', () => {
      expect(run.test('fails and leaks').failureMessages).toEqual([expect.stringContaining('its own error')]);
    });

    test('test.failing still fails where there is no finding', () => {
      expect(run.test('is expected to fail and does not').message).toContain('Failing test passed');
    });

    test('a body that runs on after its timeout keeps the blame', () => {
      expect(run.test('times out awaiting').message).toMatch(/Exceeded timeout[^]*ALLOVF/);
      expect(run.test('runs beside them').message).toBe('');
      expect(run.test('leaks after them').message).toContain('95 bytes');
    });
  });
});

test('only the top level of the test file can leak, in CommonJS and in ES modules', async () => {
  const run = await runFixture(path.join(__dirname, 'fixtures/modules'), {
    config: {
      testMatch: ['**/*.test.?js'],
      moduleFileExtensions: ['js', 'cjs', 'mjs', 'node'],
      setupFilesAfterEnv: ['./setup.cjs'],
    },
    env: { NODE_OPTIONS: '--experimental-vm-modules' },
    args: ['-i'],
  });
  expect(checkTitles(run)).toEqual([expect.stringMatching(/^A file failed outside its tests:\nstatic.test.mjs/)]);
  expect(run.file('static.test.mjs').message.match(/\d+ bytes? lost/g)).toEqual(['41 bytes lost']);
  expect(run.json.numRuntimeErrorTestSuites).toBe(1);
});
