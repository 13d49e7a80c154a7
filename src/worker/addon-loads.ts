import type { Core } from '../core/core';

interface ToolingLoad {
  path: string;
  module: NodeJS.Module;
}

function descendsFrom(module: NodeJS.Module | null | undefined, exported: unknown): boolean {
  if (!module) return false;
  const exports = module.exports as { default?: unknown } | undefined;
  return exports === exported || exports?.default === exported || descendsFrom(module.parent, exported);
}

/** Tells the core, for each addon that this thread opens, whether a test or Jest's own tooling asked for it. */
export class AddonLoads {
  /** Whether any test of this worker has loaded an addon. */
  usedByTests = false;
  readonly #core: Core;
  #tooling: ToolingLoad[] = [];
  #announced: string | undefined;

  constructor(core: Core) {
    this.#core = core;
    const { dlopen } = process;
    const open = (receiver: unknown, args: Parameters<typeof dlopen>): void => {
      const [module, path] = args;
      const load = (): void => dlopen.apply(process, args);
      if (typeof path !== 'string' || this.#announced === path) return load();
      // A sandbox has a copy of `process`, and Node's own loader calls the original.
      if (receiver !== process) return this.#loadForTest(path, load);
      core.loadAddon(path, 'tooling', load);
      this.#tooling.push({ path, module: module as NodeJS.Module });
    };
    process.dlopen = function dlopen(this: unknown, ...args) {
      open(this, args);
    };
  }

  /** jest-runtime hands a test's `.node` files to its own `require`, whose cache may already hold them. */
  watchRuntime(runtime: NodeJS.Module): void {
    const load = runtime.require.bind(runtime);
    runtime.require = (id: string): unknown =>
      id.endsWith('.node') ? this.#loadForTest(id, () => load(id) as unknown) : load(id);
  }

  /** What a test environment loads, it loads for the tests. */
  adoptFrom(environment: object): void {
    const adopted = this.#tooling.filter(({ module }) => descendsFrom(module, environment.constructor));
    this.#tooling = this.#tooling.filter((load) => !adopted.includes(load));
    for (const { path } of adopted) this.#loadForTest(path, () => undefined);
  }

  #loadForTest<T>(path: string, load: () => T): T {
    this.usedByTests = true;
    this.#announced = path;
    try {
      return this.#core.loadAddon(path, 'test', load);
    } finally {
      this.#announced = undefined;
    }
  }
}
