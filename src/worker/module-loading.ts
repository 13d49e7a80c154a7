// What the top-level code of a module allocates is never a test's leak, unless that module is the test file.
import vm from 'node:vm';
import type { Core } from '../core/core';

type IsTestFile = (path: string) => boolean;

interface Runtime {
  requireModule: (this: Runtime, from: string, name?: string, ...rest: unknown[]) => unknown;
}

type Linker = (...args: unknown[]) => EsModule | Promise<EsModule>;

interface EsModule {
  identifier: string;
  link: (this: EsModule, linker: Linker) => Promise<void>;
  evaluate: (this: EsModule, ...args: unknown[]) => Promise<void>;
  /** These two come with Node 24, where Jest evaluates without waiting. */
  linkRequests?: (this: EsModule, modules: EsModule[]) => void;
  hasAsyncGraph?: () => boolean;
}

/** Counts, because modules with top-level `await` do not end in the order that they began. */
function loadingCounter(core: Core): { begin(): void; end(): void } {
  let depth = 0;
  return {
    begin: () => void (depth++ === 0 && core.setLoading(true)),
    end: () => void (--depth === 0 && core.setLoading(false)),
  };
}

type Counter = ReturnType<typeof loadingCounter>;

function watchCommonJs(runtime: Runtime, loading: Counter, isTestFile: IsTestFile): void {
  const original = runtime.requireModule;
  runtime.requireModule = function requireModule(from, name, ...rest) {
    if (name === undefined && isTestFile(from)) return original.call(this, from, name, ...rest);
    loading.begin();
    try {
      return original.call(this, from, name, ...rest);
    } finally {
      loading.end();
    }
  };
}

/** A graph is evaluated in one call, so the test file's imports are evaluated ahead of it, in their order. */
function watchEsModules(prototype: EsModule, loading: Counter, isTestFile: IsTestFile): void {
  const { link, linkRequests, evaluate } = prototype;
  const imports = new WeakMap<EsModule, EsModule[]>();
  const isSynchronous = (module: EsModule): boolean => module.hasAsyncGraph?.() === false;

  prototype.link = async function (linker) {
    if (!isTestFile(this.identifier)) return link.call(this, linker);
    const requested: ReturnType<Linker>[] = [];
    await link.call(this, (...args) => {
      const module = linker(...args);
      if (args[1] === this) requested.push(module);
      return module;
    });
    imports.set(this, await Promise.all(requested));
  };

  if (linkRequests) {
    prototype.linkRequests = function (modules) {
      if (isTestFile(this.identifier)) imports.set(this, modules);
      linkRequests.call(this, modules);
    };
  }

  prototype.evaluate = function (...args) {
    if (isTestFile(this.identifier)) {
      // An import that throws will throw again when the test file is evaluated.
      const ahead = Promise.allSettled(imports.get(this)?.map((module) => module.evaluate()) ?? []);
      return isSynchronous(this) ? evaluate.apply(this, args) : ahead.then(() => evaluate.apply(this, args));
    }
    loading.begin();
    const evaluated = evaluate.apply(this, args);
    if (!isSynchronous(this)) return evaluated.finally(loading.end);
    loading.end();
    return evaluated;
  };
}

export function watchModuleLoading(core: Core, runtimePrototype: object, isTestFile: IsTestFile): void {
  const loading = loadingCounter(core);
  watchCommonJs(runtimePrototype as Runtime, loading, isTestFile);
  // The class exists only under --experimental-vm-modules.
  const { SourceTextModule } = vm as Partial<typeof vm>;
  if (SourceTextModule) watchEsModules(SourceTextModule.prototype as unknown as EsModule, loading, isTestFile);
}
