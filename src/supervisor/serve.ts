// A worker's side of the protocol. A worker is a Node process that runs on the core and takes one test file at a time.
import { writeSync } from 'node:fs';
import { inspect } from 'node:util';
import { getHeapStatistics } from 'node:v8';
import type { Core } from '../core/core';
import type { TestFile } from '../options/types';
import type { Children } from '../session/children';
import type { FileResult, SupervisorLink } from '../session/file-session';
import type { RunPlan } from '../session/places';
import { CheckedProcess, findLateMisuse } from '../session/process/checked-process';
import { saveCompileCache } from './compile-cache';
import { CRASH_FILE, JOURNAL, journalIn, OVERDUE_PIPE } from './journal';
import { restoreVariables } from './launch';
import type { Ending, Envelope, FileReply, Request, WorkerSettings, Writes } from './protocol';

/** The half of a host that runs in a worker. */
export interface WorkerHost<Result> {
  addProject(setup: unknown): Promise<void>;
  /** Opens the file's session, runs the file in it, and finishes it. */
  run(file: TestFile, plan: RunPlan): Promise<Ending<Result> & { checked?: FileResult }>;
  stop(): Promise<unknown>;
}

function send(envelope: Envelope): Promise<void> {
  return new Promise((resolve) => process.send?.(envelope, undefined, undefined, () => resolve()));
}

const reply = (mpatrolReply: Envelope['mpatrolReply']): Promise<void> => send({ mpatrolReply });

const journal = journalIn(JOURNAL);

let onWrites: (writes: Writes['writes']) => void = () => undefined;

const supervisor: SupervisorLink = {
  journal,
  sendRepeated: (mpatrolRepeated) => send({ mpatrolRepeated }),
  sendSeen: (mpatrolSeen) => send({ mpatrolSeen }),
  findWrites: (mpatrolDamage) =>
    new Promise((resolve) => {
      onWrites = resolve;
      void send({ mpatrolDamage });
    }),
};

function checkChildren({ children }: WorkerSettings, { project }: TestFile): Children | undefined {
  const { ChildFolders } = module.require('./command/child-folders') as typeof import('./command/child-folders');
  return children && new ChildFolders(children.folder, { core: children.core, project });
}

/** Node makes a pipe non-blocking as it opens its stream on it, and a full one then refuses what native code writes. */
function keepOutputBlocking(core: Core): void {
  for (const name of ['stdout', 'stderr']) {
    const descriptor = Object.getOwnPropertyDescriptor(process, name);
    let isOpen = false;
    const get = (): unknown => {
      const stream: unknown = descriptor?.get?.call(process);
      if (!isOpen) core.blockOutput();
      isOpen = true;
      return stream;
    };
    if (descriptor?.get) Object.defineProperty(process, name, { ...descriptor, get });
  }
}

/** The runner's own handler may still be there to swallow a rejection, and the supervisor would then wait for ever. */
function die(error: unknown): never {
  writeSync(2, `jest-mpatrol: the worker cannot go on. ${inspect(error)}\n`);
  process.exit(1);
}

/** Makes this process a worker. `createHost` loads the test runner, whose own modules `runnerFiles` matches. */
export function serve<Result>(
  runnerFiles: RegExp,
  createHost: (checkedProcess: CheckedProcess, runner: string) => WorkerHost<Result>,
): void {
  const settings = JSON.parse(process.argv.pop() ?? '') as WorkerSettings;
  const coreSettings = { guardPages: settings.guardPages, crashFile: CRASH_FILE, overdueFile: OVERDUE_PIPE };
  const checkedProcess = new CheckedProcess(coreSettings, { files: runnerFiles }, supervisor);
  const { core } = checkedProcess;
  // A worker that is stuck in a loop cannot notice that the supervisor has gone.
  core.dieWithParent();
  keepOutputBlocking(core);
  restoreVariables(settings.env);
  const host = createHost(checkedProcess, settings.runner);
  let [stopping, forced] = [false, false];

  async function run(file: TestFile, plan: RunPlan): Promise<FileReply<Result>> {
    // A Node process that inherits the pipes makes them non-blocking too.
    core.blockOutput();
    supervisor.children = file.project.options.children ? checkChildren(settings, file) : undefined;
    const { checked, ...ending } = await host.run(file, plan);
    const isOutOfDescriptors = !checkedProcess.closeFile();
    journal({ phase: 'idle' });
    return {
      outcome: { ...ending, record: checked?.record, toRepeat: checked?.toRepeat, toGuard: checked?.toGuard },
      runFailures: checked?.runFailures ?? [],
      hasUnplacedMisuse: checked?.hasUnplacedMisuse ?? false,
      isOutOfDescriptors,
      heapUsed: getHeapStatistics().used_heap_size,
    };
  }

  /** Only a process that runs out of work runs its addons' last finalizers, so it is first given the chance to. */
  async function stop(graceMs: number): Promise<void> {
    stopping = true;
    checkedProcess.spareDescriptors.release();
    const result = await host.stop();
    const starts = checkedProcess.history.files.map(({ path, start }) => ({ path, start }));
    await reply({ result, starts, ...(await findLateMisuse(checkedProcess)) });
    process.on('exit', (exitCode) => journal({ phase: 'exiting', forced, exitCode }));
    process.disconnect();
    setTimeout(() => {
      forced = true;
      process.exit();
    }, graceMs).unref();
  }

  async function answer(request: Request): Promise<void> {
    switch (request.type) {
      case 'project':
        return host.addProject(request.setup);
      case 'run':
        await reply(await run(request.file, request.plan));
        return saveCompileCache();
      case 'stop':
        return stop(request.graceMs);
    }
  }

  let answered = Promise.resolve();
  process.on('message', (request: Request | Writes) => {
    if (request.type === 'writes') onWrites(request.writes);
    else answered = answered.then(() => answer(request)).catch(die);
  });
  process.on('disconnect', () => {
    // The supervisor is gone, and nobody waits for a result.
    if (!stopping) process.kill(process.pid, 'SIGKILL');
  });
  journal({ phase: 'idle' });
}
