const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { checkTitles, runFixture } = require('../support');
const { scratchFolder } = require('../unit/scratch-folder');
const { buildProgram } = require('./build-program');
const { runCommand, runOnCore } = require('./run-command');

test('each function may go up to the edge of a block, and is one finding past it', async () => {
  const config = { globals: { mpatrol: { guardPages: 'upper' } } };
  const run = await runFixture(path.join(__dirname, 'fixtures/strings'), { config, args: ['-i'] });
  expect(checkTitles(run).join('\n\n')).toBe('');
  expect(run.tests.filter(({ message }) => message.match(/^(Error: )?Native /gm)?.length > 1)).toEqual([]);
});

test("on correct calls, each function does what libc's does", () => {
  const cwd = scratchFolder();
  const program = buildProgram('string-results.c', cwd, ['-O1']);
  const expected = execFileSync(program, ['7'], { encoding: 'utf8' });
  expect(expected).toMatch(/strsep.*: [0-9a-f]{8,}\n$/);
  expect(runCommand('mpatrol', ['-d', program, '7'], { cwd })).toMatchObject({ status: 0, stdout: expected });
});

test('a range that starts outside the heap and runs into a block is refused', async () => {
  const cwd = scratchFolder();
  expect(await runOnCore(buildProgram('far-before.c', cwd), [], { cwd })).toMatchObject({ status: 0 });
  expect(fs.readFileSync(path.join(cwd, 'mpatrol.log'), 'utf8')).toMatch(/\[RNGOVF\]: memset: .*\n.*\(700 bytes\)/);
});
