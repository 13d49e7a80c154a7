// The entry of a worker: a Node process that runs on the core and takes one test file at a time.
import { getHeapStatistics } from 'node:v8';
import { loadCore } from '../core/load-core';
import { openThreadCore } from '../core/this-thread';
import { findLateFaults } from '../ledger/late-faults';
import type { FileVerdict, LedgerSetup } from '../ledger/types';
import { historyOf } from '../ledger/worker-history';
import { AddonLoads } from './addon-loads';
import { keepOutputBlocking } from './blocking-output';
import { FileSession, type Project } from './file-session';
import { CRASH_FILE, journal, OVERDUE_PIPE } from './journal';
import { watchModuleLoading } from './module-loading';
import { prepareThread } from './prepare-thread';
import type { Envelope, FileReply, Job, OpenHandle, Outcome, Request, WorkerSettings } from './protocol';
import { reuseJestScripts } from './reuse-scripts';
import { makeSendable, sendableError } from './sendable';
import { SpareDescriptors } from './spare-descriptors';
import { watchSpawnedNodes } from './spawned-nodes';
import { StockJest } from './stock-jest';
import { setSession, wrapTestRunner } from './test-runner';

const NEEDS_CIRCUS = 'jest-mpatrol cannot check this file: it needs jest-circus, the default "testRunner" of Jest.';

const settings = JSON.parse(process.argv.pop() ?? '') as WorkerSettings;
const core = loadCore({ guardPages: settings.guardPages, crashFile: CRASH_FILE, overdueFile: OVERDUE_PIPE });
const thread = openThreadCore();
const threadNotices = prepareThread(thread, core.knowsFfi);
const spareDescriptors = new SpareDescriptors();
const addons = new AddonLoads(core);
const jest = new StockJest(settings.jestCore);
const abandonImports = watchModuleLoading(thread, jest.runtimePrototype, (path) => path === lastFile?.testPath);

const projects = new Map<string, Project>();
let run: Extract<Request, { type: 'configure' }> | undefined;
let current: FileSession | undefined;
let lastFile: Pick<LedgerSetup, 'testPath' | 'rootDir' | 'options'> | undefined;
let collectOpenHandles: (() => Promise<OpenHandle[]>) | undefined;
let stopping = false;
let forced = false;

/** Processes that tests start inherit these, and must find them as they would be without the preset. */
function restoreEnvironment(): void {
  for (const [name, value] of Object.entries(settings.env)) {
    if (value === null) Reflect.deleteProperty(process.env, name);
    else process.env[name] = value;
  }
}

async function runFile(job: Job): Promise<FileReply> {
  const project = projects.get(job.projectId);
  if (!run || !project) throw new Error('The worker got a test file before its config.');
  const { config, options } = project;
  const { globalConfig, context } = run;
  let verdict = undefined as FileVerdict | undefined;
  lastFile = { testPath: job.path, rootDir: config.rootDir, options };
  // The session holds the file's environment, which --detectLeaks expects to be gone before the result is.
  const end = (reached?: FileVerdict): void => {
    verdict ??= reached;
    setSession((current = undefined));
  };
  addons.beginFile();
  // A Node process that inherits the pipes makes them non-blocking too.
  core.blockOutput();
  setSession((current = new FileSession({ core, spareDescriptors, threadNotices }, project, job, end)));

  let outcome: Outcome;
  try {
    const result = await jest.testWorker.worker({ config, globalConfig, path: job.path, context });
    const skipped = result.skipped && !result.testExecError;
    outcome = verdict
      ? { result: makeSendable({ ...result, skipped, mpatrol: verdict.record }) }
      : { error: { message: NEEDS_CIRCUS, stack: '' } };
  } catch (error) {
    outcome = { error: { ...sendableError(error), mpatrol: verdict?.record } };
  }
  end();
  abandonImports();
  journal({ phase: 'idle' });
  return {
    outcome,
    lateFailures: verdict?.lateFailures ?? [],
    hasStrayMisuse: verdict?.hasStrayMisuse ?? false,
    isOutOfDescriptors: !spareDescriptors.hold(),
    heapUsed: getHeapStatistics().used_heap_size,
  };
}

async function checkLastTime(): ReturnType<typeof findLateFaults> {
  if (!lastFile) return { failures: [], uses: [] };
  return findLateFaults({
    ...lastFile,
    core,
    mapPosition: (position) => position,
    offTheClock: (work) => work(),
    noteForCrash: () => undefined,
  });
}

function reply(mpatrolReply: Envelope['mpatrolReply']): Promise<void> {
  return new Promise((resolve) => process.send?.({ mpatrolReply }, undefined, undefined, () => resolve()));
}

/** Only a process that runs out of work runs its addons' last finalizers, so it is first given the chance to. */
async function stop(graceMs: number): Promise<void> {
  stopping = true;
  spareDescriptors.release();
  const openHandles = (await collectOpenHandles?.()) ?? [];
  const { failures: lateFailures, uses: lateUses } = await checkLastTime();
  await reply({ openHandles, lateFailures, lateUses, files: historyOf(core).files });
  process.on('exit', (exitCode) => journal({ phase: 'exiting', forced, exitCode }));
  process.disconnect();
  setTimeout(() => {
    forced = true;
    process.exit();
  }, graceMs).unref();
}

async function serve(request: Request): Promise<void> {
  switch (request.type) {
    case 'configure':
      run = request;
      process.argv = request.argv ?? process.argv;
      if (!request.globalConfig.detectOpenHandles) return;
      collectOpenHandles = (module.require('./open-handles') as typeof import('./open-handles')).trackOpenHandles();
      return;
    case 'project': {
      const config = wrapTestRunner(request.config);
      if (projects.size === 0) for (const tool of await jest.listTools(config)) addons.watchTool(...tool);
      projects.set(config.id, { config, options: request.options });
      await jest.testWorker.setup({ serializableResolvers: [{ config, serializableModuleMap: request.moduleMap }] });
      return;
    }
    case 'run':
      return reply(await runFile(request));
    case 'stop':
      return stop(request.graceMs);
  }
}

restoreEnvironment();
keepOutputBlocking(core);
spareDescriptors.hold();
addons.watchRuntime(jest.runtimeModule);
reuseJestScripts(jest.runtimePrototype);
watchSpawnedNodes((command) => current?.noteSpawn(command));

let served = Promise.resolve();
process.on('message', (request: Request) => {
  served = served.then(() => serve(request));
});
process.on('disconnect', () => {
  if (stopping) return;
  // Jest is gone, and nobody waits for a result.
  process.kill(process.pid, 'SIGKILL');
});
journal({ phase: 'idle' });
void jest.warmUp(() => run === undefined);
