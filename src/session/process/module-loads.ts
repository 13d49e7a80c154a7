import Module from 'node:module';

/** Called before a module loads. What it returns is called after that, even if the module throws. */
type Watcher = (module: NodeJS.Module, path: string) => (() => void) | undefined;

const watchers: Watcher[] = [];

/** One wrapper serves all, so that users' stack traces keep their own frames. */
function wrapLoader(): void {
  const prototype = Module.prototype as unknown as { load(this: NodeJS.Module, path: string): void };
  const { load } = prototype;
  prototype.load = function (...args) {
    const ends = watchers.map((watcher) => watcher(this, args[0]));
    try {
      load.apply(this, args);
    } finally {
      for (const end of ends.reverse()) end?.();
    }
  };
}

/** Sees each CommonJS module of this thread. Unlike `require`, that includes those which an ES module imports. */
export function watchModuleLoads(watcher: Watcher): void {
  if (watchers.push(watcher) === 1) wrapLoader();
}
