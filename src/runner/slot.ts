import createDebug from 'debug';
import type { Options } from '../options/types';
import type { FileReply, OpenHandle, Request, Rerun, StopReply } from '../worker/protocol';
import { reportExit } from './late-failures';
import { planLaunch, type Installation } from './launch';
import { addRunFailure } from './run-notices';
import { obtainWorker } from './spare-worker';
import type { Task } from './task';
import type { Death, WorkerProcess } from './worker-process';

const debug = createDebug('jest-mpatrol:runner');

/** How long a worker may take to run out of work, where Jest has no option for it. */
const GRACE_MS = 500;
/** How much longer its finalizers and destructors may take. */
const TEARDOWN_MS = 10_000;

export type Attempt = FileReply | { death: Death; earlier: Task[] };

interface Employee {
  worker: WorkerProcess;
  projects: Set<string>;
  done: Task[];
}

/** One `JEST_WORKER_ID`. It runs a file at a time, and keeps a worker for each set of start-up options that it meets. */
export class Slot {
  readonly openHandles: OpenHandle[] = [];
  readonly #employees = new Map<string, Employee>();
  readonly #everyWorker = new Set<WorkerProcess>();

  constructor(
    private readonly id: number,
    private readonly installation: Installation,
    private readonly configuration: Extract<Request, { type: 'configure' }>,
  ) {}

  async attempt(task: Task, rerun: Rerun): Promise<Attempt> {
    const { test, options } = task;
    const { config, moduleMap } = test.context;
    const key = JSON.stringify([options.guardPages, options.core, options.core && options.reportDir]);
    const employee = this.#employees.get(key) ?? this.#hire(options);
    const { worker, projects, done } = employee;
    this.#employees.delete(key);

    if (!projects.has(config.id)) worker.send({ type: 'project', config, moduleMap: moduleMap.toJSON(), options });
    projects.add(config.id);
    debug('worker %d runs %s', this.id, test.path);
    worker.onOverdue = (place, stack) => {
      const { describeOverdue } = module.require('./overdue') as typeof import('./overdue');
      process.stderr.write(describeOverdue(task, place, stack));
    };
    const reply = await worker.ask<FileReply>({ type: 'run', path: test.path, projectId: config.id, rerun });
    if (!reply) {
      const death = await worker.death;
      debug('worker %d died: %s at %j', this.id, death.signal ?? death.exitCode, death.entry);
      return { death, earlier: done };
    }

    done.push(task);
    reply.lateFailures.forEach(addRunFailure);
    // In a second run on the same worker, a fault that happens only on first use would be gone.
    const runsAgain = reply.hasStrayMisuse && !rerun.settleEach;
    const isTooLarge = reply.heapUsed > (this.configuration.globalConfig.workerIdleMemoryLimit ?? Infinity);
    if (runsAgain || isTooLarge || reply.isOutOfDescriptors) await this.#retire(employee);
    else this.#employees.set(key, employee);
    return reply;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#employees.values()].map((employee) => this.#retire(employee)));
    this.#employees.clear();
  }

  kill(): void {
    for (const worker of this.#everyWorker) worker.kill();
  }

  #hire(options: Options): Employee {
    const worker = obtainWorker(planLaunch(this.installation, options, this.id));
    this.#everyWorker.add(worker);
    void worker.death.then(() => this.#everyWorker.delete(worker));
    worker.employ();
    worker.send(this.configuration);
    return { worker, projects: new Set(), done: [] };
  }

  async #retire({ worker, done }: Employee): Promise<void> {
    const { globalConfig, argv } = this.configuration;
    const graceMs = (globalConfig.workerGracefulExitTimeout as number | undefined) ?? GRACE_MS;
    let stuck = false;
    const deadline = setTimeout(() => {
      stuck = true;
      worker.kill();
    }, graceMs + TEARDOWN_MS);
    const reply = await worker.ask<StopReply>({ type: 'stop', graceMs: globalConfig.forceExit ? 0 : graceMs });
    const death = await worker.death;
    clearTimeout(deadline);
    debug('worker %d ended: %s', this.id, death.signal ?? death.exitCode);

    reply?.lateFailures.forEach(addRunFailure);
    done.at(-1)?.lateUses.push(...(reply?.lateUses ?? []));
    this.openHandles.push(...(reply?.openHandles ?? []));
    await reportExit({ death, stuck, done, files: reply?.files ?? [], inBand: argv !== undefined }, globalConfig);
  }
}
