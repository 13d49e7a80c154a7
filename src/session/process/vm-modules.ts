// Tells the core when an ES module is loading, where a test runner evaluates them through `vm.SourceTextModule`.
import { promiseHooks } from 'node:v8';
import vm from 'node:vm';
import type { ThreadCore } from '../../core/this-thread';
import { whileLoading } from './prepare-thread';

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

/**
 * A module with a top-level `await` runs in pieces, and tests run between them. The pieces are the reactions to the
 * promises that its code has made. One module's end starts those that import it, so evaluations that overlap count as
 * one, until the last of them ends.
 */
class Evaluations {
  readonly #pending = new Set<Promise<void>>();
  #theirs = new WeakSet<Promise<unknown>>();
  #isRunning = false;
  #reaction: Promise<unknown> | undefined;
  #stopHooks: (() => void) | undefined;

  constructor(private readonly thread: ThreadCore) {}

  run(evaluate: () => Promise<void>): Promise<void> {
    const wasRunning = this.#isRunning;
    this.#stopHooks ??= this.#startHooks();
    this.#isRunning = true;
    let evaluated: Promise<void>;
    try {
      evaluated = whileLoading(this.thread, evaluate);
    } finally {
      this.#isRunning = wasRunning;
    }
    const end = (): void => {
      if (this.#pending.delete(evaluated) && this.#pending.size === 0) this.abandon();
    };
    this.#pending.add(evaluated);
    evaluated.then(end, end);
    return evaluated;
  }

  /** One that is still pending when its test file ends never will. */
  abandon(): void {
    this.#leave(this.#reaction);
    this.#pending.clear();
    this.#theirs = new WeakSet();
    this.#stopHooks?.();
    this.#stopHooks = undefined;
  }

  #startHooks(): () => void {
    return promiseHooks.createHook({
      init: (promise) => void (this.#isRunning && this.#theirs.add(promise)),
      before: (promise) => this.#enter(promise),
      after: (promise) => this.#leave(promise),
    }) as () => void;
  }

  #enter(promise: Promise<unknown>): void {
    if (this.#isRunning || !this.#theirs.has(promise)) return;
    [this.#isRunning, this.#reaction] = [true, promise];
    this.thread.beginLoading();
  }

  #leave(promise: Promise<unknown> | undefined): void {
    if (!promise || promise !== this.#reaction) return;
    [this.#isRunning, this.#reaction] = [false, undefined];
    this.thread.endLoading();
  }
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
