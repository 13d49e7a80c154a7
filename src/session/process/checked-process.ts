import vm from 'node:vm';
import type { Core } from '../../core/core';
import { loadCore, type CoreSettings } from '../../core/load-core';
import { openThreadCore, type ThreadCore } from '../../core/this-thread';
import type { TestFile } from '../../options/types';
import type { SuppressionUse } from '../../records/run';
import { FileSession } from '../file-session';
import { FileState, History, type ProcessParts, type RunnerHooks, type SupervisorLink } from '../file-state';
import type { RunPlan } from '../places';
import { AddonLoads, type Tools } from './addon-loads';
import { prepareThread, whileLoading } from './prepare-thread';
import { SpareDescriptors } from './spare-descriptors';
import { SpawnWatch } from './spawned-nodes';

/** This process, which was started on the core. Make it once, before the test runner or any addon is loaded. */
export class CheckedProcess implements ProcessParts {
  readonly core: Core;
  readonly addons: AddonLoads;
  readonly history = new History();
  readonly spareDescriptors = new SpareDescriptors();
  readonly threadNotices: () => string[];
  readonly spawns = new SpawnWatch();
  readonly thread: ThreadCore;
  /** Those of the open session. */
  readonly testFiles = new Set<string>();
  readonly #abandonImports: (() => void) | undefined;
  /** It leads to the file's environment, which a runner may expect to be gone before `closeFile`. */
  #runner: WeakRef<RunnerHooks> | undefined;

  constructor(
    settings: CoreSettings,
    tools: Tools,
    readonly supervisor: SupervisorLink,
  ) {
    this.core = loadCore(settings);
    this.thread = openThreadCore();
    this.threadNotices = prepareThread(this.thread, {
      knowsFfi: this.core.knowsFfi,
      runCollection: (collect) => this.#collectUntimed(collect),
      isTestFile: (path) => this.isTestFile(path),
    });
    this.addons = new AddonLoads(this.thread, tools);
    // The class exists only under --experimental-vm-modules.
    if ('SourceTextModule' in vm) {
      const { watchVmModules } = module.require('./vm-modules') as typeof import('./vm-modules');
      this.#abandonImports = watchVmModules(this.thread, (path) => this.isTestFile(path));
    }
    this.spareDescriptors.hold();
  }

  isTestFile(path: string): boolean {
    return this.testFiles.has(path);
  }

  /** What the top-level code of a module allocates is never a test's leak, unless that module is the test file. */
  loading<T>(load: () => T): T {
    return whileLoading(this.thread, load);
  }

  openFile(file: TestFile, plan: RunPlan, runner: RunnerHooks): FileSession {
    this.addons.beginFile();
    this.testFiles.clear();
    this.testFiles.add(file.path);
    this.#runner = new WeakRef(runner);
    this.thread.setDeepLevel(file.project.options.level === 'deep' && !plan.guarded ? 1 : 0);
    return new FileSession(this, file, plan, runner);
  }

  /** Call it when the test runner is done with a file. Returns whether the process can take another. */
  closeFile(): boolean {
    this.#abandonImports?.();
    this.#runner = this.spawns.listener = undefined;
    return this.spareDescriptors.hold();
  }

  #collectUntimed(collect: () => void): void {
    const runner = this.#runner?.deref();
    if (runner) void runner.untimed(() => Promise.resolve(collect()));
    else collect();
  }
}

/** For a process that is about to exit: runs the finalizers that are still due, and checks the heap a last time. */
export async function findLateMisuse(parts: ProcessParts): Promise<{ failures: string[]; uses: SuppressionUse[] }> {
  const { core, history } = parts;
  const [first, last] = [history.files[0], history.files.at(-1)];
  if (!first || !last) return { failures: [], uses: [] };
  const state = new FileState(parts, last);
  if (core.liveGroups([first.start, core.snapshot()]).length > 0) await core.settle(first.start);
  state.blame.checkHeap('thorough', { settled: true });
  if (state.blame.late.length === 0) return { failures: [], uses: [] };
  const { judgeLateMisuse } = module.require('../judge-file') as typeof import('../judge-file');
  return { failures: judgeLateMisuse(state), uses: state.builder.suppressionUses };
}
