// Tells the core when an ES module is loading, where a test runner evaluates them through `vm.SourceTextModule`.
import vm from 'node:vm';
import type { ThreadCore } from '../../core/this-thread';
import { Evaluations } from './evaluations';

type IsTestFile = (path: string) => boolean;

type Linker = (...args: unknown[]) => EsModule | Promise<EsModule>;

interface EsModule {
  identifier: string;
  link: (this: EsModule, linker: Linker) => Promise<void>;
  evaluate: (this: EsModule, ...args: unknown[]) => Promise<void>;
  /** These two come with Node 24, where a module can be evaluated without waiting. */
  linkRequests?: (this: EsModule, modules: EsModule[]) => void;
  hasAsyncGraph?: () => boolean;
}

/** A graph is evaluated in one call, so the test file's imports are evaluated ahead of it, in their order. */
function watchEsModules(prototype: EsModule, evaluations: Evaluations, isTestFile: IsTestFile): void {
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
    return evaluations.run(() => evaluate.apply(this, args));
  };
}

/** Returns a function to call as each test file ends. */
export function watchVmModules(thread: ThreadCore, isTestFile: IsTestFile): () => void {
  const evaluations = new Evaluations(thread);
  watchEsModules(vm.SourceTextModule.prototype as unknown as EsModule, evaluations, isTestFile);
  return () => evaluations.abandon();
}
