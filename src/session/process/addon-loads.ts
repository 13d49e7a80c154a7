import Module from 'node:module';
import { isPromise } from 'node:util/types';
import { loadAddon, type ThreadCore } from '../../core/this-thread';

interface ToolingLoad {
  path: string;
  module: NodeJS.Module;
}

/** What a host knows of the test runner's own code. */
export interface Tools {
  /** Matches the paths of its modules. */
  files: Pick<RegExp, 'test'>;
  /** Where the host can tell that a tool has asked for the module, or that the user has, that outranks all else. */
  owns?(module: NodeJS.Module): boolean | undefined;
  /** Told of each addon as it is opened, and again if the tests claim it. */
  onAddon?(path: string, loadedBy: 'test' | 'tooling'): void;
}

/**
 * Tells the core, for each addon that this thread opens, whose it is. One is tooling if it is opened before the first
 * test file, or while the test runner resolves or transforms a module. It stays so until anything else asks for it.
 */
export class AddonLoads {
  #tooling: ToolingLoad[] = [];
  #toolsAtWork = 1;
  #hasStarted = false;

  constructor(
    private readonly thread: ThreadCore,
    private readonly tools: Tools,
  ) {
    const runnerFiles = tools.files;
    const { dlopen } = process;
    const open = (receiver: unknown, args: Parameters<typeof dlopen>): void => {
      const [module, path] = args;
      const load = (): void => dlopen.apply(process, args);
      if (typeof path !== 'string') return load();
      // A sandbox has a copy of `process`, and Node's own loader calls the original.
      const isTooling = receiver === process && (tools.owns?.(module as NodeJS.Module) ?? this.#toolsAtWork > 0);
      this.#load(path, isTooling ? 'tooling' : 'test', load);
      if (isTooling) this.#tooling.push({ path, module: module as NodeJS.Module });
    };
    process.dlopen = function dlopen(this: unknown, ...args) {
      open(this, args);
    };

    /** Whether the module exports this, or one of those through which the test runner came to load it does. */
    const descendsFrom = (module: NodeJS.Module | null | undefined, exported: unknown): boolean => {
      if (!module || runnerFiles.test(module.filename)) return false;
      return module.exports === exported || descendsFrom(module.parent, exported);
    };
    const { require: load } = Module.prototype;
    const noteRequire = (parent: NodeJS.Module | undefined, exported: unknown): void => {
      if (this.#toolsAtWork > 0 || this.#tooling.length === 0 || runnerFiles.test(parent?.filename ?? '')) return;
      if (!parent || !tools.owns?.(parent)) this.#claim(({ module }) => descendsFrom(module, exported));
    };
    Module.prototype.require = function (this: NodeJS.Module, ...args) {
      const exported = load.apply(this, args) as unknown;
      noteRequire(this, exported);
      return exported;
    };
  }

  beginFile(): void {
    if (this.#hasStarted) return;
    this.#hasStarted = true;
    this.#toolsAtWork--;
    // A setup file may have opened it for tests that never ask for it again.
    const { owns } = this.tools;
    if (owns) this.#claim(({ module }) => !owns(module));
  }

  /** A runner with a loader of its own hands a test's `.node` files to that module's `require`, which may have them cached. */
  watchLoader(loader: NodeJS.Module): void {
    const load = loader.require.bind(loader);
    loader.require = (id: string): unknown => {
      const exported = load(id) as unknown;
      if (id.endsWith('.node')) this.#claim(({ module }) => module.exports === exported);
      return exported;
    };
  }

  /** What is opened while one of these methods is at work is tooling. */
  watchTool(owner: object, names: string[]): void {
    const end = (): void => void this.#toolsAtWork--;
    const apply = (...call: Parameters<typeof Reflect.apply>): unknown => {
      this.#toolsAtWork++;
      let result: unknown;
      try {
        return (result = Reflect.apply(...call));
      } finally {
        if (isPromise(result)) result.then(end, end);
        else end();
      }
    };
    for (const name of names) {
      const method = Reflect.get(owner, name) as unknown;
      if (typeof method === 'function') Reflect.set(owner, name, new Proxy(method, { apply }));
    }
  }

  #claim(isWanted: (load: ToolingLoad) => boolean): void {
    const claimed = this.#tooling.filter(isWanted);
    this.#tooling = this.#tooling.filter((load) => !claimed.includes(load));
    for (const { path } of claimed) this.#load(path, 'test', () => undefined);
  }

  #load(path: string, loadedBy: 'test' | 'tooling', load: () => void): void {
    this.tools.onAddon?.(path, loadedBy);
    loadAddon(this.thread, path, loadedBy, load);
  }
}
