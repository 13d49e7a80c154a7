// A worker runs each file as Jest's own workers do, with our `testRunner` around the project's.
import type { TestResult } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { TestFile } from '../../options/types';
import type { FileResult } from '../../session/file-session';
import type { RunPlan } from '../../session/places';
import type { CheckedProcess } from '../../session/process/checked-process';
import { serve, type WorkerHost } from '../../supervisor/serve';
import { CircusFile } from './circus-file';
import type { OpenHandle } from './open-handles';
import { reuseJestScripts } from './reuse-scripts';
import { makeSendable, sendableError } from './sendable';
import { StockJest } from './stock-jest';
import { setListener, wrapTestRunner } from './test-runner';

const JEST_FILES = /\/(?:@jest\/[^/]+|jest-[^/]+)\/build\//;

const NEEDS_CIRCUS = 'jest-mpatrol cannot check this file: it needs jest-circus, the default "testRunner" of Jest.';

const openHandles = (): typeof import('./open-handles') => module.require('./open-handles');

export interface ProjectSetup {
  config: Config.ProjectConfig;
  moduleMap: unknown;
  globalConfig: Config.GlobalConfig;
  context: { changedFiles?: string[]; sourcesRelatedToTestsInChangedFiles?: string[] };
  /** Tests that run in band see the arguments of Jest itself. */
  argv: string[] | undefined;
}

/** Further runs write no snapshot, print nothing, and are not slowed down for coverage. */
function forFurtherRuns({ config, globalConfig, ...rest }: ProjectSetup): ProjectSetup {
  return {
    ...rest,
    config: { ...config, detectLeaks: false },
    globalConfig: { ...globalConfig, collectCoverage: false, silent: true, updateSnapshot: 'none' },
  };
}

class JestWorker implements WorkerHost<TestResult> {
  readonly #jest: StockJest;
  readonly #projects = new Map<string, ProjectSetup>();
  #collectOpenHandles: (() => Promise<OpenHandle[]>) | undefined;

  constructor(
    private readonly checkedProcess: CheckedProcess,
    jestCore: string,
  ) {
    const jest = (this.#jest = new StockJest(jestCore));
    jest.watchRequires((path, load) =>
      path && checkedProcess.isTestFile(path) ? load() : checkedProcess.loading(load),
    );
    checkedProcess.addons.watchLoader(jest.runtimeModule);
    reuseJestScripts(jest.runtimePrototype);
    void jest.warmUp(() => this.#projects.size === 0);
  }

  async addProject(setup: ProjectSetup): Promise<void> {
    const config = wrapTestRunner(setup.config);
    const isFirst = this.#projects.size === 0;
    this.#projects.set(config.id, { ...setup, config, moduleMap: undefined });
    if (isFirst) {
      process.argv = setup.argv ?? process.argv;
      if (setup.globalConfig.detectOpenHandles) this.#collectOpenHandles = openHandles().trackOpenHandles();
      for (const tool of await this.#jest.listTools(config)) this.checkedProcess.addons.watchTool(...tool);
    }
    await this.#jest.testWorker.setup({ serializableResolvers: [{ config, serializableModuleMap: setup.moduleMap }] });
  }

  async run(file: TestFile, plan: RunPlan): ReturnType<WorkerHost<TestResult>['run']> {
    const setup = this.#projects.get(file.project.id);
    if (!setup) throw new Error('The worker got a test file before its config.');
    const { config, globalConfig, context } = plan.repeat || plan.guarded ? forFurtherRuns(setup) : setup;
    let checked = undefined as FileResult | undefined;
    // The listener holds the file's environment, which --detectLeaks expects to be gone before the result is.
    const end = (reached?: FileResult): void => {
      checked ??= reached;
      setListener(undefined);
    };
    this.#listen(file, plan, end);

    try {
      const results = await this.#jest.testWorker.worker({ config, globalConfig, path: file.path, context });
      if (!checked) return { error: { message: NEEDS_CIRCUS, stack: '' } };
      const { skipped, testExecError, numPendingTests } = results;
      const result = makeSendable({ ...results, skipped: skipped && !testExecError });
      return { result, checked, ranWhole: numPendingTests === 0 && !testExecError };
    } catch (error) {
      return { error: sendableError(error), checked };
    } finally {
      end();
    }
  }

  async stop(): Promise<OpenHandle[]> {
    return (await this.#collectOpenHandles?.()) ?? [];
  }

  /** Made in `run`, the listener would stay in that function's frame for as long as it waits. */
  #listen(file: TestFile, plan: RunPlan, onEnd: (checked?: FileResult) => void): void {
    setListener(new CircusFile((hooks) => this.checkedProcess.openFile(file, plan, hooks), onEnd));
  }
}

serve(JEST_FILES, (checkedProcess, jestCore) => new JestWorker(checkedProcess, jestCore));
