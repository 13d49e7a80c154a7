// Jest 30 compiles its own eighty modules anew for each test file's sandbox. Compiling them once in a worker's life
// wins back about what a worker and its allocator cost. Each sandbox still runs them afresh, and the project's
// modules are left alone.
import vm from 'node:vm';
import { canBeScript, functionScript } from '../../supervisor/function-script';

interface Runtime {
  requireInternalModule: (this: Runtime, ...args: unknown[]) => unknown;
}

type Compile = typeof vm.compileFunction;

function reusing(compileAfresh: Compile): Compile {
  const compiled = new Map<string, { source: string; script: vm.Script | undefined }>();

  return (source, parameters = [], options = {}) => {
    const { filename, parsingContext } = options;
    if (!filename || !parsingContext) return compileAfresh(source, parameters, options);
    const key = `${parameters.join()} ${filename}`;
    let known = compiled.get(key);
    if (known?.source !== source) {
      const script = canBeScript(source) ? functionScript(source, parameters, filename) : undefined;
      compiled.set(key, (known = { source, script }));
    }
    const reused = known.script?.runInContext(parsingContext) as ReturnType<Compile> | undefined;
    return reused ?? compileAfresh(source, parameters, options);
  };
}

export function reuseJestScripts(runtimePrototype: object): void {
  const runtime = runtimePrototype as Runtime;
  const original = runtime.requireInternalModule;
  const compileFunction = reusing(vm.compileFunction);
  runtime.requireInternalModule = function requireInternalModule(...args) {
    const outer = vm.compileFunction;
    vm.compileFunction = compileFunction;
    try {
      return original.apply(this, args);
    } finally {
      vm.compileFunction = outer;
    }
  };
}
