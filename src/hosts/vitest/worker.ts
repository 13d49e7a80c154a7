// In a worker of Vitest's: sees each module as it is evaluated, and joins the test runner when a test file's turn comes.
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import vm from 'node:vm';
import { Evaluations } from '../../session/process/evaluations';
import { watchModuleLoads } from '../../session/process/module-loads';
import { toPath } from '../../session/script-paths';
import { readParentsRelaunch } from '../../supervisor/command/process-log';
import type { ScriptProcess } from '../script/script-process';
import type { Outcome } from '../script/tests';
import { VitestFile, type Api, type TestRunner } from './vitest-file';

interface WorkerState {
  filepath?: string;
  /** In Vitest 3, whose processes run tinypool's script: the module that runs the tests. */
  ctx: { worker?: string };
  config: {
    name?: string;
    experimental?: { viteModuleRunner?: boolean };
    testTimeout: number;
    hookTimeout: number;
    snapshotOptions: { updateSnapshot: string };
  };
}

type Evaluate = (...args: unknown[]) => Promise<void>;

const workerState = (): WorkerState | undefined => Reflect.get(globalThis, '__vitest_worker__') as WorkerState;

/** Vitest 4.1 has moved its runner and the suites' functions into the main entry. */
async function importApi(worker: string): Promise<Api & { prototype: TestRunner }> {
  const [folder = ''] = /^.*(?=\/dist\/workers\/)/.exec(worker) ?? [];
  const load = <T>(name: string): Promise<T> => import(pathToFileURL(path.join(folder, 'dist', name)).href);
  type Runner = { prototype: TestRunner; getSuiteHooks: Api['getHooks'] };
  const { TestRunner, beforeAll } = await load<{ TestRunner?: Runner } & Pick<Api, 'beforeAll'>>('index.js');
  if (TestRunner) return { prototype: TestRunner.prototype, getHooks: TestRunner.getSuiteHooks, beforeAll };
  const { VitestTestRunner } = await load<{ VitestTestRunner: Runner }>('runners.js');
  return { prototype: VitestTestRunner.prototype, getHooks: (await load<Api>('suite.js')).getHooks, beforeAll };
}

export function attachToVitest(script: ScriptProcess): void {
  const evaluations = new Evaluations(script.checked.thread);
  const joined = new WeakSet<TestRunner>();
  let current: { path: string; file: VitestFile } | undefined;
  let api: Awaited<ReturnType<typeof importApi>> | undefined;

  /** The runner was made before we knew its class, so its hooks are joined as the first of them is called. */
  const joinOnFirstUse = (prototype: TestRunner): void => {
    const { onBeforeRunSuite } = prototype;
    prototype.onBeforeRunSuite = async function (this: TestRunner, suite) {
      if (!joined.has(this)) VitestFile.join(this, () => current?.file);
      joined.add(this);
      await onBeforeRunSuite?.call(this, suite);
      await current?.file.beforeSuite(suite);
    };
  };

  const openFile = async (testFile: string, { config, ctx }: WorkerState): Promise<void> => {
    if (!api) joinOnFirstUse((api = await importApi(toPath(ctx.worker ?? script.started.script))).prototype);
    const { folder, settings } = script.started;
    const { beforeAll } = api;
    const allowLeaksInSuite = (): void => beforeAll(() => script.tests?.session.allowLeaks());
    const host = { name: 'Vitest', isOneFile: true, relaunch: readParentsRelaunch(folder), allowLeaksInSuite };
    const tests = script.takeOver({ ...host, project: config.name || undefined }, testFile);
    if (settings.rerun) config.snapshotOptions.updateSnapshot = 'none';
    config.testTimeout *= tests.session.patience;
    config.hookTimeout *= tests.session.patience;
    const leaveTopLevel = tests.enterFile(testFile);
    const finish = async (topLevel: Outcome): Promise<void> => {
      leaveTopLevel(topLevel);
      current = undefined;
      evaluations.abandon();
      await script.finishTests();
    };
    current = { path: testFile, file: new VitestFile(tests, api, finish) };
  };

  // Where Node's own loader evaluates the tests, none of them is seen, and the worker is judged as a whole.
  let isWhole = false;
  watchModuleLoads((_, file) => {
    const { filepath, config } = workerState() ?? {};
    if (isWhole || !filepath || !file.endsWith('.node') || config?.experimental?.viteModuleRunner !== false) return;
    isWhole = true;
    script.openScript(filepath);
  });

  const { runInThisContext } = vm;
  vm.runInThisContext = function (code, options) {
    const evaluate = runInThisContext.call(this, code, options) as Evaluate;
    const file = typeof options === 'object' ? options.filename : undefined;
    const state = workerState();
    if (file === undefined || !state || typeof evaluate !== 'function' || !code.includes('__vite_ssr_'))
      return evaluate;
    script.sourceMaps.note(file, code);
    if (file !== state.filepath || file === current?.path) {
      return (...args: unknown[]) => evaluations.run(() => evaluate(...args));
    }
    return async (...args: unknown[]) => {
      await openFile(file, state);
      await evaluate(...args);
    };
  };
}
