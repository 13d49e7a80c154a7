import path from 'node:path';
import type { TestResult } from '@jest/test-result';
import type { Config } from '@jest/types';
import { createRequire } from 'node:module';
import { setImmediate } from 'node:timers/promises';

/** What Jest's own workers run. */
interface TestWorker {
  setup(data: { serializableResolvers: { config: Config.ProjectConfig; serializableModuleMap: unknown }[] }): unknown;
  worker(data: {
    config: Config.ProjectConfig;
    globalConfig: Config.GlobalConfig;
    path: string;
    context: object;
  }): Promise<TestResult>;
}

interface Runtime {
  requireModule: (this: Runtime, from: string, name?: string, ...rest: unknown[]) => unknown;
}

/** Packages that nearly every first test file needs, each with the package that depends on it. */
const NEEDED_SOON: [dependent: string, name: string][] = [
  ['jest-runner', 'jest-haste-map'],
  ['jest-runner', 'jest-resolve'],
  ['jest-runner', '@jest/transform'],
  ['jest-runner', '@jest/console'],
  ['jest-runner', 'jest-message-util'],
  ['jest-runner', 'jest-environment-node'],
  ['jest-environment-node', '@jest/fake-timers'],
  ['jest-environment-node', 'jest-mock'],
  ['jest-config', 'babel-jest'],
];

/** The user's own Jest, as a worker uses it. */
export class StockJest {
  readonly testWorker: TestWorker;
  readonly runtimeModule: NodeJS.Module;
  readonly runtimePrototype: object;
  readonly #fromCore: NodeJS.Require;

  constructor(jestCore: string) {
    this.#fromCore = createRequire(jestCore);
    const runner = this.#fromCore.resolve('jest-runner');
    const runtime = createRequire(runner).resolve('jest-runtime');
    this.testWorker = module.require(path.join(path.dirname(runner), 'testWorker.js')) as TestWorker;
    this.runtimePrototype = (module.require(runtime) as { default: { prototype: object } }).default.prototype;
    this.runtimeModule = require.cache[runtime] as NodeJS.Module;
  }

  /** Has `around` run each load of a CommonJS module. It is told the path of one that Jest itself asks for. */
  watchRequires(around: (path: string | undefined, load: () => unknown) => unknown): void {
    const runtime = this.runtimePrototype as Runtime;
    const original = runtime.requireModule;
    runtime.requireModule = function requireModule(from, name, ...rest) {
      return around(name === undefined ? from : undefined, () => original.call(this, from, name, ...rest));
    };
  }

  /** The methods in which Jest runs its resolver and its transformers, each with the object that has them. */
  async listTools(config: Config.ProjectConfig): Promise<[owner: object, methods: string[]][]> {
    const fromRunner = createRequire(this.#fromCore.resolve('jest-runner'));
    const { default: resolver } = fromRunner('jest-resolve') as { default: object };
    const { createScriptTransformer } = fromRunner('@jest/transform') as {
      createScriptTransformer(config: Config.ProjectConfig): Promise<object>;
    };
    // Its class is not exported.
    const transformer = Object.getPrototypeOf(await createScriptTransformer({ ...config, transform: [] })) as object;
    return [
      [resolver, ['findNodeModule', 'findNodeModuleAsync']],
      [transformer, ['loadTransformers', 'transformSource', 'transformSourceAsync', 'transformJson']],
    ];
  }

  /** Uses the time until the first request to load ahead. */
  async warmUp(isIdle: () => boolean): Promise<void> {
    const fromRunner = createRequire(this.#fromCore.resolve('jest-runner'));
    for (const [dependent, name] of NEEDED_SOON) {
      await setImmediate();
      if (!isIdle()) return;
      const from = dependent === 'jest-environment-node' ? fromRunner : this.#fromCore;
      createRequire(from.resolve(dependent))(name);
    }
  }
}
