const fs = require('node:fs');
const path = require('node:path');
const { checkTitles, markedLine, runFixture } = require('../../support');

const runWith = (mpatrol) =>
  runFixture(path.join(__dirname, 'fixtures/descriptors'), { config: { globals: { mpatrol } }, args: ['-i'] });

test("a descriptor that is left open fails its test under 'strict'", async () => {
  const run = await runWith({ leaks: 'strict', reports: ['json'] });
  expect(checkTitles(run).join('\n\n')).toBe('');

  const report = JSON.parse(fs.readFileSync(path.join(run.dir, 'mpatrol-report/report.json'), 'utf8'));
  const { findings } = report.files[0].tests.find(({ place }) => place.titles[0] === 'fails: opened in every way');
  const openers = findings.flatMap(({ resource, allocator, blocks }) =>
    resource === 'descriptor' ? Array(blocks).fill(allocator) : [],
  );
  expect(openers.sort().join(' ')).toBe(
    'accept creat dup dup2 dup3 epoll_create1 eventfd fcntl fopen inotify_init1 memfd_create mkostemp mkstemp openat ' +
      'opendir pipe pipe pipe2 pipe2 popen signalfd socket socket socketpair socketpair timerfd_create tmpfile',
  );
});

test('by default it is shown with its path and stack, and fails nothing', async () => {
  const run = await runFixture(path.join(__dirname, 'fixtures/descriptors'), { args: ['-i', '-t', 'left open'] });
  expect(run.status).toBe(0);
  const summary = run.output.replace(/\s+/g, ' ');
  expect(summary).toMatch(/1 file descriptor left open, from open: \S*files\.cc/);
  expect(summary).toContain(markedLine(run.sources, 'open'));
});
