const fs = require('node:fs');
const path = require('node:path');
const { createInterface } = require('node:readline');
const { setTimeout: sleep } = require('node:timers/promises');
const WebSocket = require('ws');
const { createProject, runFixture, runJest } = require('../../support');
const { printed } = require('./printed');

const LEAKS = "test('leaks', () => { debugger; require('./faults.node').leak(11); });";

const runLeaks = (options) => runFixture(undefined, { files: { 'a.test.js': LEAKS }, ...options });

function isRunning(pid) {
  try {
    return !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

test.each([
  ['Ctrl-C', 'SIGINT', ({ pid }) => -pid],
  ['SIGKILL to Jest alone', 'SIGKILL', ({ pid }) => pid],
])('%s leaves no worker and no temporary file', async (_, signal, target) => {
  const suite = `test('waits', () => { require('fs').writeSync(2, 'worker ' + process.pid + '\\n'); for (;;); }, 1e6);`;
  const project = createProject(undefined, { files: { 'a.test.js': suite, 'tmp/keep': '' } });
  const TMPDIR = path.join(project.dir, 'tmp');
  const run = runJest(project, { env: { TMPDIR }, user: { detached: true } });
  const worker = Number(/worker (\d+)/.exec(await printed(run.child, /worker \d+\n/))[1]);
  process.kill(target(run.child), signal);
  expect((await run).signal).toBe(signal);

  for (let waits = 0; waits < 200 && isRunning(worker); waits++) await sleep(50);
  const orphaned = isRunning(worker);
  if (orphaned) process.kill(worker, 'SIGKILL');
  expect(orphaned).toBe(false);
  expect(fs.readdirSync(TMPDIR).filter((name) => name.startsWith('jest-mpatrol'))).toEqual([]);
});

test('a journal that cannot be written stops the run, and says where', async () => {
  // With no room for a file, a write fails as it does on a full disk. Jest itself needs less than the journal.
  const run = await runLeaks({ ulimit: '-f 4' });
  expect(run.output).toMatch(/journal cannot be written in .*EFBIG/);
  expect(run.status).toBe(1);
});

test('--inspect-brk lets a debugger stop inside a test', async () => {
  const run = runLeaks({ nodeFlags: ['--inspect-brk=127.0.0.1:0'] });
  const stops = [];
  createInterface({ input: run.child.stderr }).on('line', (line) => {
    const url = /listening on (ws:\/\/127\.0\.0\.1:\S+)/.exec(line)?.[1];
    if (url) attach(url, stops);
  });
  const result = await run;
  expect(stops).toContainEqual(expect.stringContaining('a.test.js'));
  expect(result.test('leaks').message).toContain('11 bytes');
});

/** Resumes at every stop, notes the script of each, and leaves when the process wants to exit. */
function attach(url, stops) {
  const socket = new WebSocket(url);
  const scripts = new Map();
  let id = 0;
  const send = (method, params) => socket.send(JSON.stringify({ id: ++id, method, params }));
  // A process that exits resets the connection.
  socket.on('error', () => socket.terminate());
  socket.on('open', () => {
    send('NodeRuntime.notifyWhenWaitingForDisconnect', { enabled: true });
    send('Debugger.enable');
    send('NodeRuntime.enable');
  });
  socket.on('message', (data) => {
    const { method, params } = JSON.parse(data);
    if (method === 'Debugger.scriptParsed') scripts.set(params.scriptId, params.url);
    // Node answers before it waits. Told to run any sooner, it forgets that and waits for ever.
    if (method === 'NodeRuntime.waitingForDebugger') send('Runtime.runIfWaitingForDebugger');
    if (method === 'NodeRuntime.waitingForDisconnect') socket.close();
    if (method !== 'Debugger.paused') return;
    stops.push(scripts.get(params.callFrames[0].location.scriptId));
    send('Debugger.resume');
  });
}
