// The entry of a worker. It runs each file as Jest's own workers do, with our `testRunner` around the project's.
import type { Config } from '@jest/types';
import type { TestFile } from '../../options/types';
import type { FileResult } from '../../session/file-session';
import type { RunPlan } from '../../session/places';
import type { CheckedProcess } from '../../session/process/checked-process';
import { serve, type WorkerHost } from '../../supervisor/serve';
import { CircusFile } from './circus-file';
import type { JestResult, OpenHandle, ProjectSetup, RunSetup } from './protocol';
import { reuseJestScripts } from './reuse-scripts';
import { makeSendable, sendableError } from './sendable';
import { StockJest } from './stock-jest';
import { setListener, wrapTestRunner } from './test-runner';

const JEST_FILES = /\/(?:@jest\/[^/]+|jest-[^/]+)\/build\//;

const NEEDS_CIRCUS = 'jest-mpatrol cannot check this file: it needs jest-circus, the default "testRunner" of Jest.';

class JestWorker implements WorkerHost<JestResult> {
  readonly #jest: StockJest;
  readonly #configs = new Map<string, Config.ProjectConfig>();
  #setup: RunSetup | undefined;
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
    void jest.warmUp(() => this.#setup === undefined);
  }

  configure(setup: RunSetup): void {
    this.#setup = setup;
    process.argv = setup.argv ?? process.argv;
    if (!setup.globalConfig.detectOpenHandles) return;
    this.#collectOpenHandles = (module.require('./open-handles') as typeof import('./open-handles')).trackOpenHandles();
  }

  async addProject(setup: ProjectSetup): Promise<void> {
    const config = wrapTestRunner(setup.config);
    const tools = this.#configs.size === 0 ? await this.#jest.listTools(config) : [];
    for (const tool of tools) this.checkedProcess.addons.watchTool(...tool);
    this.#configs.set(config.id, config);
    await this.#jest.testWorker.setup({ serializableResolvers: [{ config, serializableModuleMap: setup.moduleMap }] });
  }

  async run(file: TestFile, plan: RunPlan): ReturnType<WorkerHost<JestResult>['run']> {
    const config = this.#configs.get(file.project.id);
    if (!this.#setup || !config) throw new Error('The worker got a test file before its config.');
    const { globalConfig, context } = this.#setup;
    let checked = undefined as FileResult | undefined;
    // The listener holds the file's environment, which --detectLeaks expects to be gone before the result is.
    const end = (reached?: FileResult): void => {
      checked ??= reached;
      setListener(undefined);
    };
    this.#listen(file, plan, end);

    try {
      const results = await this.#jest.testWorker.worker({ config, globalConfig, path: file.path, context });
      if (!checked) return { result: { error: { message: NEEDS_CIRCUS, stack: '' } }, ran: 'none' };
      const { skipped, testExecError, numPendingTests } = results;
      const result = { results: makeSendable({ ...results, skipped: skipped && !testExecError }) };
      return { result, checked, ran: numPendingTests === 0 && !testExecError ? 'all' : 'some' };
    } catch (error) {
      return { result: { error: sendableError(error) }, checked, ran: 'none' };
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
