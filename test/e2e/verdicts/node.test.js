// What depends on the version of Node: loading, V8's own API, node:ffi, and Node-API.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { isBuiltin } = require('node:module');
const path = require('node:path');
const { checkTitles, createProject, runFixture, runJest } = require('../../support');
const { CHECKOUT } = require('../../support/build-native');

const fixture = (name) => path.join(__dirname, 'fixtures', name);
const summaryOf = ({ output }) => output.slice(output.lastIndexOf('Native memory: ')).replace(/\s+/g, ' ');

function expectTitlesToHold(run) {
  expect(checkTitles(run).join('\n\n')).toBe('');
}

test("loading is a module's own code running, and tooling is what Jest itself uses", async () => {
  const project = createProject(fixture('loading'), {
    config: { transform: { '\\.(script|module)$': './transformer.js' }, extensionsToTreatAsEsm: ['.module'] },
    files: { 'empty.script': '', 'empty.module': '' },
  });
  for (const name of ['outside', 'tool']) {
    fs.copyFileSync(path.join(project.dir, 'faults.node'), path.join(project.dir, `${name}.node`));
  }
  const args = ['-i', `--testSequencer=${path.join(__dirname, 'by-name.js')}`];
  const run = await runJest(project, { args, env: { NODE_OPTIONS: '--experimental-vm-modules' } });
  expectTitlesToHold(run);
  expect(summaryOf(run)).toContain('3 addons seen: faults.node, outside.node, tool.node');
});

test("a fault in the finalizer of a V8 addon fails the object's test", async () => {
  expectTitlesToHold(await runFixture(fixture('v8'), { args: ['weak'] }));
});

test('a call of a V8 addon counts as native, and on a known Node no detector gives a notice', async () => {
  const summary = summaryOf(await runFixture(fixture('v8'), { args: ['idle'] }));
  expect(summary).toContain('2 tests checked, of which 1 touched native code');
  expect(summary).not.toContain(' ! ');
});

test('on a Node that lacks what a detector needs, or has more, the summary says so', async () => {
  const project = createProject(fixture('unknown-node'));
  const run = await runJest(project, { env: { LD_PRELOAD: path.join(project.dir, 'libstranger.so') } });
  expectTitlesToHold(run);
  expect(summaryOf(run)).toContain('findings lack their `called from` line');
  expect(summaryOf(run)).toContain('a fault in a finalizer may fail the wrong test');
  expect(summaryOf(run)).toContain('Node-API functions whose use is not checked: napi_do_something_new.');
});

(isBuiltin('node:ffi') || parseInt(process.versions.node) >= 26 ? test : test.skip)(
  'calls through node:ffi get the verdicts that their titles state',
  async () => {
    const run = await runFixture(fixture('node-ffi'), { addons: [] });
    expectTitlesToHold(run);
    expect(summaryOf(run)).not.toContain(' ! ');
  },
);

describe('the rules of Node-API', () => {
  const RULES = ['threads', 'scopes', 'released', 'externals'];

  test('threads, scopes, released handles and external lengths get the verdicts that their titles state', async () => {
    const run = await runFixture(fixture('node-api'), { addons: [], args: ['-i'] });
    expect(checkTitles(run, { noOtherWarnings: true }).join('\n\n')).toBe('');
  });

  test('the offered suppressions and the baseline excuse each, and the addon works as it does unchecked', async () => {
    const source = `
      const [${RULES}] = ${JSON.stringify(RULES)}.map((name) => require('./' + name + '.node'));
      test('thread', () => expect(threads.unrefOnThread({})).toBe(21));
      test('scope', () => expect(scopes.storeAfterScope()).toEqual({ inner: {} }));
      test('use', () => void (released.hold({}), released.drop(), released.get()));
      test('release', () => expect(released.settle(1)).resolves.toBe(1));
      test('length', () => void externals.buffer(64));`;
    const project = createProject(fixture('node-api'), { addons: [], files: { 'known.test.js': source } });
    const runWith = (mpatrol, env) =>
      runJest(project, { args: ['/known.test.js', `--globals=${JSON.stringify({ mpatrol })}`], env });

    const { tests } = await runWith({});
    const offered = tests.map(({ message }) => /\b(?:THREAD|HSCOPE|ILLMEM|PRVFRD):\S.*/.exec(message)[0]);
    fs.writeFileSync(path.join(project.dir, 'known.supp'), offered.join('\n'));
    expect(await runWith({ suppressions: 'known.supp' })).toMatchObject({ status: 0 });

    await runWith({ baseline: 'baseline.json' }, { MPATROL_UPDATE: '1' });
    expect(await runWith({ baseline: 'baseline.json' })).toMatchObject({ status: 0 });
  });
});

describe('the table of Node-API', () => {
  const table = fs.readFileSync(path.join(CHECKOUT, 'native/node/napi_functions.inc'), 'utf8');
  const rows = new Map(
    [...table.matchAll(/^MP_NAPI\((.*)\)/gm)]
      .map(([, row]) => row.split(', '))
      .map(([name, ...kinds]) => [name, kinds]),
  );

  // The first pattern that fits a parameter's declaration says which kinds it may have in a row.
  const KINDS_OF_TYPES = [
    [/^(napi|node_api_basic)_env /, /Env$/],
    [/^napi_value \w/, /^(Value|Assigned|Ignored)$/],
    [/^double \w/, /^Real$/],
    [/^const napi_value\* /, /^Values$/],
    [/^napi_value\* /, /^(OutValue|OutArguments?|Values)$/],
    [/^(const )?char16_t\* /, /WideText$/],
    [/^(const )?char\* /, /^(String|Text|ExternalText|OutText)$/],
    [/^bool\* /, /^OutBool$/],
    [/^(u?int(32_t)?|napi_\w+type)\* /, /^Out(Int|Count)$/],
    [/^napi_(ref|deferred|async_work|async_context|threadsafe_function)\* /, /^New/],
    [/^void\* /, /Data$|^(TakenBack|Viewed|SharedViewed)$/],
    [/^const [^*]+\* /, /^(Bytes|Words|Properties|TypeTag)$/],
    [/^napi_\w+_scope\* /, /^Opened/],
    [/\*/, /^(Out|Capacity|OutBytes|OutNewBytes|OutTakenBack|OutWords|Module)$/],
    [/^\w+_finalize /, /Finalizer$/],
    [/^napi_\w*(callback|cleanup_hook|call_js) /, /^(Callback|Execute|Complete|CleanupHook|Delivery)$/],
    [/^napi_\w+_scope /, /^(Closed|Escaped)/],
    [/^napi_callback_info /, /^CallInfo$/],
    [
      /^napi_(ref|deferred|async_\w+|threadsafe_function) /,
      /^(Handle|CleanupHandle|CalledFunction|CountedUp|CountedDown|Released|Settled|Queued|Acquired|Dropped)$/,
    ],
    [/./, /^(Number|Length|Count|Threads|Declared)$/],
  ];

  function declarationsIn(folder) {
    const text = ['js_native_api.h', 'node_api.h'].map((name) => fs.readFileSync(path.join(folder, name), 'utf8'));
    const code = text
      .join('\n')
      .replace(/\/\/.*/g, '')
      .replace(/\s+/g, ' ');
    return [...code.matchAll(/NAPI_CDECL ((?:napi|node_api)_\w+)\(([^)]*)\)/g)].map(([, name, parameters]) => ({
      name,
      parameters: parameters.split(',').map((each) => each.trim()),
    }));
  }

  test.each([
    ['node-api-headers', require('node-api-headers').include_dir],
    ["this Node's headers", path.resolve(process.execPath, '../../include/node')],
  ])('has a row that fits each function of %s', (_name, folder) => {
    const declarations = declarationsIn(folder);
    expect(declarations.length).toBeGreaterThan(140);
    const fits = ({ name, parameters }) =>
      rows.get(name)?.length === parameters.length &&
      parameters.every((each, index) =>
        KINDS_OF_TYPES.find(([type]) => type.test(each))[1].test(rows.get(name)[index]),
      );
    expect(declarations.filter((declaration) => !fits(declaration))).toEqual([]);
  });

  test('has a row for each function that this Node exports', () => {
    const binaries = [
      process.execPath,
      ...process.report.getReport().sharedObjects.filter((name) => /libnode/.test(name)),
    ];
    const symbols = execFileSync('nm', ['--dynamic', '--defined-only', ...binaries], {
      encoding: 'utf8',
      maxBuffer: Infinity,
    });
    const names = symbols.match(/(?<= T )(?:napi|node_api)_\w+/g);
    expect(names.length).toBeGreaterThan(140);
    expect(names.filter((name) => !rows.has(name))).toEqual([]);
  });
});
