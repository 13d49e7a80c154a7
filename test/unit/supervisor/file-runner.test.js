// The workers here are scripted, and no process is started.
const { FileRunner } = require('../../../dist/supervisor/file-runner');
const { runLog, takeRunLog } = require('../../../dist/supervisor/run-log');

const PROJECT = { id: '1', rootDir: '/p', options: { guardPages: 'sample', core: '', suppressions: [] } };
const [A, B] = ['a.test.js', 'b.test.js'].map((name) => ({ path: `/p/${name}`, project: PROJECT }));
const IN_TEST = { phase: 'running', place: { kind: 'test', titles: ['t'], occurrence: 0 }, placeId: 'test 2' };

const answers = (result, more) => () => ({ outcome: { result }, runFailures: [], heapUsed: 0, ...more });
const dies = (entry, signal) => (worker) => worker.end({ entry, signal });

function exits(worker) {
  worker.end({ exitCode: 0, entry: { phase: 'exiting', forced: false, exitCode: 0 } });
  return { failures: [], uses: [], starts: [] };
}

/** Each step answers the next request to run a file, on whichever worker. */
function scripted(steps, { onStop = exits, ...overrides } = {}) {
  const workers = [];
  const host = {
    name: 'Runner',
    graceMs: 500,
    heapLimit: Infinity,
    projectSetup() {},
    onWorkerStop() {},
    onWorkerExit: jest.fn(),
    ...overrides,
  };
  const startWorker = () => {
    const worker = { files: [], requests: [], attach() {}, send: (request) => worker.requests.push(request) };
    worker.exit = new Promise((resolve) => (worker.end = (exit) => void resolve({ killed: false, ...exit })));
    worker.kill = () => worker.end({ killed: true });
    worker.ask = async (request) => {
      worker.send(request);
      return (request.type === 'run' ? steps.shift() : onStop)(worker);
    };
    workers.push(worker);
    return worker;
  };
  const asked = () => workers.map(({ requests }) => requests.map(({ type }) => type).join(' '));
  return { runner: new FileRunner(1, host, startWorker), host, workers, asked };
}

afterEach(() => {
  takeRunLog();
  jest.useRealTimers();
  jest.restoreAllMocks();
});

test('one worker takes file after file, and hears of each project once', async () => {
  const { runner, host, asked } = scripted([answers('a'), answers('b'), answers('c')]);
  for (const file of [A, B, { ...A, project: { ...PROJECT, id: '2' } }]) await runner.runToEnd(file);
  await runner.close();
  expect(asked()).toEqual(['project run run project run stop']);
  expect(host.onWorkerExit).toHaveBeenCalledWith(expect.objectContaining({ forced: false, exitCode: 0 }));
});

test('after a crash, a new worker runs the file without that test', async () => {
  const { runner, workers } = scripted([dies(IN_TEST, 'SIGKILL'), answers('second')]);
  expect(await runner.runToEnd(A)).toEqual({ result: 'second' });
  expect(workers[1].requests.at(-1).plan.skip).toMatchObject([
    { placeId: 'test 2', findings: [{ cause: 'SIGKILL' }], failures: [expect.stringContaining('Native crash')] },
  ]);
});

test('a file that no run gets through has a record of its crashes', async () => {
  const { runner } = scripted([dies({ phase: 'settling' }, 'SIGBUS'), dies({ phase: 'settling' }, 'SIGBUS')]);
  expect(await runner.runToEnd(A)).toMatchObject({
    error: { message: expect.stringMatching(/^After the file's last test:\s+Native crash: SIGBUS/) },
    record: { path: A.path, tests: [{ status: 'failed', findings: [{ cause: 'SIGBUS' }] }] },
  });
});

test('a worker that died between files fails the run, and not the next file', async () => {
  const { runner, workers } = scripted([answers('a'), dies({ phase: 'idle' }, 'SIGSEGV'), answers('b')]);
  await runner.runToEnd(A);
  expect(await runner.runToEnd(B)).toEqual({ result: 'b' });
  expect(workers[1].requests.at(-1).plan.skip).toEqual([]);
  expect([...runLog.failures]).toEqual([
    expect.stringMatching(/^Found in a worker after it had run a.test.js:[^]*SIGSEGV/),
  ]);
});

test.each([
  ['cannot start', dies({ phase: 'starting' }, 'SIGILL'), 'A worker was killed by SIGILL before it could run a test.'],
  ['is killed by us', (worker) => worker.kill(), 'The run was interrupted.'],
])('a worker that %s stops the run', async (_what, step, message) => {
  await expect(scripted([step]).runner.runToEnd(A)).rejects.toThrow(message);
});

test.each([
  ['has unplaced misuse', { hasUnplacedMisuse: true }],
  ['is out of descriptors', { isOutOfDescriptors: true }],
  ['has too large a heap', { heapUsed: 101 }],
])('a worker that %s is replaced', async (_why, reply) => {
  const { runner, asked } = scripted([answers('a', reply), answers('a'), answers('b')], { heapLimit: 100 });
  await runner.runToEnd(A);
  await runner.runToEnd(B);
  expect(asked()).toEqual(['project run stop', expect.stringMatching(/^project run/)]);
});

test('a test that is past its timeout is named, waited for, and not run again', async () => {
  const write = jest.spyOn(process.stderr, 'write').mockReturnValue(true);
  const slow = (worker) => (worker.onOverdue(IN_TEST.place, []), answers('late')());
  const { runner, asked } = scripted([slow]);
  expect(await runner.runToEnd(A)).toEqual({ result: 'late' });
  expect(write.mock.calls).toEqual([
    [expect.stringMatching(/"t" in a.test.js is well past[^]*Runner cannot interrupt/)],
  ]);
  expect(asked()).toEqual(['project run']);
});

test('a worker that hangs as it exits is killed after its grace and ten seconds, with a notice', async () => {
  jest.useFakeTimers();
  const { runner, host } = scripted([answers('a')], { onStop: () => ({ failures: [], uses: [], starts: [] }) });
  await runner.runToEnd(A);
  const closed = runner.close();
  await jest.advanceTimersByTimeAsync(10_499);
  expect(runLog.notices.size).toBe(0);
  await jest.advanceTimersByTimeAsync(1);
  await closed;
  expect([...runLog.notices]).toEqual([expect.stringContaining('ran a.test.js hung as it exited')]);
  expect([runLog.failures.size, host.onWorkerExit.mock.calls]).toEqual([0, []]);
});

test('a worker that crashes as it exits fails the run', async () => {
  const { runner } = scripted([answers('a')], { onStop: dies({ phase: 'idle' }, 'SIGABRT') });
  await runner.runToEnd(A);
  await runner.close();
  expect([...runLog.failures]).toEqual([expect.stringMatching(/after it had run a.test.js:[^]*SIGABRT/)]);
});
