// `jest-mpatrol run` on scripts and services, each of which is judged as a whole process.
const fs = require('node:fs');
const path = require('node:path');
const { checkTitles, createProject, runCommand, runFixture } = require('../../support');

const FAULTS = "const faults = require('./faults.node');";
const ESM_FAULTS =
  "import { createRequire } from 'node:module'; const faults = createRequire(import.meta.url)('./faults.node');";
const GROWS = path.join(__dirname, '../verdicts/fixtures/deep/grows.cc');

const projectOf = (files) => createProject(undefined, { files, addons: ['faults.cc', GROWS] });
const runScript = (source, { files, ...options } = {}) =>
  runCommand(projectOf({ 'a.js': `${FAULTS}\n${source}`, ...files }), ['node', 'a.js'], options);

function untilPrinted(stream, pattern) {
  let text = '';
  return new Promise((resolve, reject) => {
    stream.on('data', (more) => pattern.test((text += more)) && resolve());
    stream.on('end', () => reject(new Error(`It ended with only this:\n${text}`)));
  });
}

describe('a script', () => {
  test.each([
    ['that ends by itself', 'faults.leak(101)', 1, /● the process of a\.js .*101 bytes lost.*called from a\.js:2/],
    ['that calls process.exit()', 'faults.leak(101); process.exit()', 1, /101 bytes lost/],
    ['that fails keeps its status, and', 'faults.leak(101); process.exit(3)', 3, /101 bytes lost.*the status 3/],
    ['that misuses a block as it exits', "process.on('exit', () => faults.doubleFree(9))", 1, /PRVFRD/],
    ['that crashes', 'faults.doubleFree(9); faults.segfault()', 139, /SIGSEGV.*PRVFRD.*its leaks went unchecked/],
    ['whose addon exits', 'faults.exitProcess(0)', 1, /Native crash.*exitProcess/],
    [
      'whose thread leaks',
      `new (require('node:worker_threads').Worker)('./b.mjs', { env: {} })`,
      1,
      /1 fault, failing.*102 bytes lost/,
    ],
    [
      'whose child leaks',
      `require('node:child_process').execSync('"$N" b.mjs', { env: { N: process.execPath, PATH: '' } })`,
      1,
      /process of b\.mjs/,
    ],
    [
      'whose child outlives it',
      "require('node:child_process').spawn('node', ['b.mjs']); process.exit()",
      1,
      /102 bytes/,
    ],
    [
      'whose domain has caught an error',
      "require('node:domain').create().on('error', () => faults.leak(101)).run(() => setImmediate(() => { throw 1; }))",
      1,
      /101 bytes lost/,
    ],
    [
      'that has sent itself an error',
      "process.emit('uncaughtException', new Error('sent')); faults.leak(101)",
      1,
      /101 bytes lost/,
    ],
  ])('%s is reported', async (_, source, status, text) => {
    const files = {
      'b.mjs': `${ESM_FAULTS} import './module.js'; faults.leak(102);`,
      'module.js': `${FAULTS} faults.leak(1);`,
    };
    const run = await runScript(source, { files });
    expect(run.prose).toMatch(text);
    expect(run.status).toBe(status);
  });

  test.each([
    ['frees what it keeps as it exits', "faults.keep(8); process.on('exit', faults.release)", 0, /no faults/],
    [
      'exits before its finalizers have run',
      "require('./grows.node').makeWrapper(); process.exit()",
      0,
      /no faults.*finalizers never ran/,
    ],
    [
      'has nothing to settle',
      "process.on('beforeExit', () => console.log('heard'))",
      0,
      /^heard Native memory: no faults/,
    ],
    ['allows its leaks', "require('jest-mpatrol').allowLeaks('why'); faults.leak(8)", 0, /no faults.*1 allowed/],
    ['throws before its clean-up', "faults.leak(8); throw new Error('thrown')", 1, /Error: thrown.*no faults/],
    [
      'throws, where a wrapper of emit exits on that',
      `const { emit } = process;
      process.emit = (event, ...args) => event === 'uncaughtException' ? process.exit(4) : emit.call(process, event, ...args);
      faults.leak(8); throw new Error('thrown')`,
      4,
      /no faults/,
    ],
    [
      'formats stacks its own way',
      "Error.prepareStackTrace = (_, [first]) => 'in\\n' + first.getFileName(); faults.allocateAndFree(8)",
      0,
      /no faults(?!.*finalizers never ran)/,
    ],
    ['only loads a module', "require('./b.js')", 0, /no faults.*a\.js made no native block of its own/],
    ['is killed', "faults.leak(8); process.kill(process.pid, 'SIGKILL')", 137, /not checked.*it was killed/],
  ])('that %s has no fault, even under strict', async (_, source, status, text) => {
    const run = await runScript(source, {
      flags: ['--leaks', 'strict'],
      files: { 'b.js': `${FAULTS} faults.leak(8);` },
    });
    expect(run.prose).toMatch(text);
    expect(run.status).toBe(status);
  });

  test('is never run a second time, not even at the deep level, and the summary says what that leaves out', async () => {
    const run = await runScript("require('node:fs').appendFileSync('runs.txt', 'run '); faults.overflow(9);", {
      flags: ['--level=deep'],
    });
    expect(run.prose).toMatch(/ALLOVF.*Judged as a whole process, and not run again: a\.js\. That leaves out/);
    expect(fs.readFileSync(path.join(run.dir, 'runs.txt'), 'utf8')).toBe('run ');
  });

  test('sees its arguments, input, channel and events as it would without us, and other programs have no core', async () => {
    const files = {
      'a.js': `${FAULTS}
        const { execSync, fork } = require('node:child_process');
        require('./grows.node').makeWrapper();
        const seen = { args: process.argv.slice(2), flags: process.execArgv, events: 0, listeners: process.listenerCount('SIGTERM') };
        seen.input = require('node:fs').readFileSync(0, 'utf8');
        seen.hasCore = /mpatrol/.test(execSync('cat /proc/self/maps').toString() + process.env.LD_PRELOAD);
        const child = fork('b.js', { stdio: ['ignore', 'inherit', 'inherit', 'ipc', 'pipe'] });
        child.on('message', (message) => (seen.message = message)).stdio[4].on('data', (data) => (seen.piped = String(data)));
        process.on('beforeExit', () => seen.events++).on('exit', () => console.log(JSON.stringify(seen)));`,
      'b.js': "require('node:fs').writeSync(4, 'piped'); process.send('sent');",
    };
    const running = runCommand(projectOf(files), ['node', '--no-warnings', 'a.js', '', 'two words', '--x=$HOME']);
    running.child.stdin.end('typed');
    const run = await running;
    expect(JSON.parse(run.stdout)).toEqual({
      args: ['', 'two words', '--x=$HOME'],
      flags: ['--no-warnings'],
      events: 1,
      listeners: 0,
      input: 'typed',
      hasCore: false,
      message: 'sent',
      piped: 'piped',
    });
    expect(run.status).toBe(0);
  });

  test('hears once that a worker of its cluster is online, and the worker serves and is checked', async () => {
    const run = await runScript(`
      const [cluster, net] = [require('node:cluster'), require('node:net')];
      if (cluster.isPrimary) {
        const worker = cluster.fork().on('online', () => console.log('online'));
        worker.on('listening', ({ port }) => net.connect(port, '127.0.0.1').on('end', () => worker.disconnect()).pipe(process.stdout));
      } else {
        const seen = [cluster.worker.id, ...Object.keys(process.env).filter((name) => /_ID$/.test(name) && /^(NODE|MPATROL)/.test(name))];
        net.createServer((socket) => (faults.leak(101), socket.end('worker ' + seen))).listen(0, '127.0.0.1');
      }`);
    expect(run.stdout).toBe('online\nworker 1');
    expect(run.prose).toMatch(/101 bytes lost/);
  });

  test('finds Node where a shell has cut PATH down to the folder of the first node', async () => {
    const project = projectOf({ 'a.js': `${FAULTS} faults.leak(101);` });
    const run = await runCommand(project, ['sh', '-c', 'PATH=$(dirname "$(command -v node)") node a.js']);
    expect(run.prose).toMatch(/101 bytes lost/);
  });

  test('has a baseline, also where it runs twice with different leaks, and writes every report', async () => {
    const project = projectOf({
      'package.json': JSON.stringify({ mpatrol: { baseline: 'known.json' } }),
      'a.js': `${FAULTS} faults[process.argv[2]](process.argv[3] * 1);`,
    });
    const twice = (size) => ['sh', '-c', `node a.js leak 5 && node a.js leakArray ${size}`];
    expect((await runCommand(project, twice(6), { env: { MPATROL_UPDATE: '1' } })).status).toBe(0);
    expect((await runCommand(project, twice(6))).prose).toMatch(/no faults.*2 in the baseline(?!.*Fixed)/);
    const worse = await runCommand(project, twice(60), { flags: ['--reports', 'html,sarif', '--reports=pprof'] });
    expect(worse.prose).toMatch(/60 bytes lost.*1 fault, failing 1 process/);
    expect(fs.readdirSync(worse.reportDir).sort()).toEqual(['heap.pb.gz', 'index.html', 'report.json', 'report.sarif']);
  });
});

describe("a tool's own addon", () => {
  function install(project, name, manifest, files) {
    const folder = path.join(project.dir, 'node_modules', name);
    fs.mkdirSync(folder, { recursive: true });
    fs.copyFileSync(path.join(project.dir, 'faults.node'), path.join(folder, 'faults.node'));
    const all = {
      'package.json': JSON.stringify(manifest),
      'index.js': "module.exports = require('./faults.node');",
      ...files,
    };
    for (const [file, text] of Object.entries(all)) fs.writeFileSync(path.join(folder, file), text);
  }

  test.each([
    ['is left alone', {}, '', /no faults.*The addon engine was left alone/],
    ['is checked once the tests ask for it', {}, "require('engine');", /11 bytes lost/],
    ['is checked where the project needs it too', { dependencies: { engine: '1' } }, '', /11 bytes lost/],
  ])('%s', async (_, manifest, source, text) => {
    const project = projectOf({
      'package.json': JSON.stringify(manifest),
      'a.js': `${FAULTS} faults.allocateAndFree(1); ${source}`,
    });
    install(project, 'engine', {});
    const bin =
      "import engine from 'engine'; await import(process.cwd() + '/a.js'); setImmediate(() => engine.leak(11));";
    install(project, 'runner', { bin: 'bin.mjs', dependencies: { engine: '1' } }, { 'bin.mjs': bin });
    expect((await runCommand(project, ['node', 'node_modules/runner/bin.mjs'])).prose).toMatch(text);
  });

  test("a loader's is left alone, in a hook of require or in the thread of import's, and another preloaded one is not", async () => {
    const project = projectOf({
      'a.js': "require('./b.txt'); import('./c.mjs'); setImmediate(() => preloaded.leak(13));",
      'b.txt': '',
      'c.mjs': '',
    });
    install(
      project,
      'loader',
      {},
      {
        'index.js':
          "const faults = require('./faults.node'); require.extensions['.txt'] = () => setImmediate(() => faults.leak(11));",
      },
    );
    install(
      project,
      'hooks',
      {},
      {
        'index.js': "require('node:module').register('./hooks.mjs', require('node:url').pathToFileURL(__filename));",
        'hooks.mjs': `${ESM_FAULTS} export const load = (url, context, next) => (faults.leak(12), next(url, context));`,
      },
    );
    install(project, 'other', {}, { 'index.js': "globalThis.preloaded = require('./faults.node');" });
    const run = await runCommand(project, ['node', '-r', 'loader', '--import', 'hooks', '-r', 'other', 'a.js']);
    expect(run.report.files[0].tests[0].findings.map(({ bytes }) => bytes)).toEqual([13]);
  });
});

describe('a service', () => {
  const SERVICE = `
    setInterval(() => faults.keep(1000), 10);
    setInterval(() => faults.allocateAndFree(2000), 10);
    faults.leak(101);`;

  test.each([
    ['SIGTERM', (child) => child.kill('SIGTERM')],
    ['SIGINT', (child) => process.kill(-child.pid, 'SIGINT')],
  ])('with --every names what grows, and ends with its summary on %s', async (signal, stop) => {
    const running = runScript(SERVICE, { flags: ['--every', '200ms'], detached: true });
    await untilPrinted(running.child.stderr, /(?:1 site has grown[^]*){3}/);
    stop(running.child);
    const run = await running;
    expect(run.output).toMatch(
      /a\.js \(process \d+\) after [\d.]+ s: \d+ native bytes alive, 1 site has grown\n {2}\+\d+ bytes\/s from malloc, now \d+ bytes\n {4}in keep \(.*faults\.cc:\d+\)\n {4}called from a\.js:3\n {4}held by the global .*kept/,
    );
    expect(run.output).not.toContain('allocateAndFree');
    expect(run.prose).toMatch(
      /101 bytes lost.*1 fault, failing 1 process.*Native memory grew in \d+ of \d+ intervals.*in keep/,
    );
    expect(run.report.files).toHaveLength(1);
    expect(run.signal).toBe(signal);
  });

  test('that has levelled off is said not to grow, and its own handler of a signal ends it', async () => {
    const source = `
      const timer = setInterval(() => require('./grows.node').remember(0, 5), 5);
      process.on('SIGTERM', () => clearInterval(timer));`;
    const running = runScript(source, { flags: ['--every=100ms'] });
    await untilPrinted(running.child.stderr, /(?:no site has grown[^]*){2}/);
    running.child.kill('SIGTERM');
    const run = await running;
    expect(run.prose).toMatch(/Native memory: no faults(?!.*grew)/);
    expect(run.status).toBe(0);
  });

  test('behind a shell that drops the signal gets it once, also after another, and the time to shut down', async () => {
    const source = `${FAULTS}
      const timer = setInterval(() => {}, 1000);
      process.once('SIGTERM', () => setTimeout(() => (faults.leak(101), clearInterval(timer)), 1500));
      process.on('SIGHUP', () => console.log('ready')).kill(process.pid, 'SIGHUP');`;
    const running = runCommand(projectOf({ 'a.js': source }), ['sh', '-c', 'node a.js; true']);
    await untilPrinted(running.child.stdout, /ready/);
    running.child.kill('SIGTERM');
    expect((await running).prose).toMatch(/101 bytes lost/);
  });

  test('that is too busy to answer still dies of the signal, and does not look checked', async () => {
    const running = runScript("require('node:fs').writeSync(1, 'busy'); for (;;);");
    await untilPrinted(running.child.stdout, /busy/);
    running.child.kill('SIGTERM');
    expect(await running).toMatchObject({ signal: 'SIGTERM', prose: expect.stringMatching(/not checked.*too busy/) });
  });
});

describe('the command', () => {
  test.each([
    ['starts no Node', ['sh', '-c', 'exit 4'], {}, 4, /not checked.*started no Node process/],
    [
      'does not exist',
      ['no-such-command'],
      {},
      127,
      /^jest-mpatrol run: cannot run no-such-command: command not found $/,
    ],
    ['runs unchecked', ['node', 'a.js'], { env: { MPATROL: 'off' } }, 0, /not checked.*MPATROL=off/],
    ['has a bad flag', ['node', 'a.js'], { flags: ['--leak=off'] }, 2, /no flag --leak=off\. Did you mean --leaks\?/],
    ['lacks its baseline', ['node', 'a.js'], { flags: ['--baseline=none.json'] }, 1, /none\.json does not exist/],
  ])('that %s says so', async (_, command, options, status, text) => {
    const run = await runCommand(projectOf({ 'a.js': `${FAULTS} faults.leak(1);` }), command, options);
    expect(run.prose).toMatch(text);
    expect(run.status).toBe(status);
  });
});

test('under the preset, children: true blames the test that spawns a process, however that ends', async () => {
  const source = `
    const { execSync, fork, spawn, spawnSync } = require('node:child_process');
    const { once } = require('node:events');
    const node = (code) => [process.execPath, ['-e', ${JSON.stringify(FAULTS)} + code]];
    test('passes: a clean one', () => expect(spawnSync(...node('faults.allocateAndFree(1)')).status).toBe(0));
    test('fails: through a shell [11 bytes] [child.js:1] [spawned here: node child.js]', () => void execSync('node child.js'));
    test('fails: forked with no variables [11 bytes]', () => once(fork('child.js', { env: {} }), 'exit'));
    test('fails: it crashes [SIGSEGV]', () => void spawnSync(...node('faults.segfault()')));
    test('warns: it dies with no addon at work [SIGSEGV]', () => void spawnSync(...node('process.kill(process.pid, 11)')));
    test('passes: it is allowed to', () => void (allowLeaks('why'), execSync('node child.js')));
    test('passes: its JavaScript aborts', () => void spawnSync(...node('process.abort()')));
    test('fails: it is told to end, and not waited for [12 bytes]', async () => {
      const child = spawn(...node('faults.leak(12); console.log(); setInterval(() => {}, 1000)'));
      await once(child.stdout, 'data');
      child.kill();
    });`;
  const files = { 'a.test.js': source, 'child.js': `${FAULTS} faults.leak(11);` };
  const run = await runFixture(undefined, {
    files,
    config: { testTimeout: 60_000, globals: { mpatrol: { children: true } } },
  });
  expect(checkTitles(run).join('\n\n')).toBe('');
  expect(run.output).not.toContain('spawned ran unchecked');
  expect(run.output.match(/unchecked, because .*/g)).toEqual([expect.stringContaining('Node itself ended it')]);
});
