// Jest compiles its own modules anew for each test file's sandbox. Compiling them once in a worker's life wins back
// about what a worker and its allocator cost. Each sandbox still runs them afresh, and the project's modules are left
// alone.
import vm from 'node:vm';
import { cachedScript, canBeScript, functionScript } from '../../supervisor/compile-cache';

interface Runtime {
  requireInternalModule: (this: Runtime, ...args: unknown[]) => unknown;
}

interface Runtime29 extends Runtime {
  transformFile: (this: Runtime29, filename: string, options?: { isInternalModule?: boolean }) => string;
  createScriptFromCode: (this: Runtime29, source: string, filename: string) => vm.Script;
  wrapCodeInModuleWrapper(source: string): string;
}

type Compile = typeof vm.compileFunction;

const compiled = new Map<string, { source: string; script: vm.Script | undefined }>();

/** `key` names the module, and the wrapper round it. */
function reuse(key: string, source: string, compile: () => vm.Script): vm.Script | undefined {
  let known = compiled.get(key);
  if (known?.source !== source)
    compiled.set(key, (known = { source, script: canBeScript(source) ? compile() : undefined }));
  return known.script;
}

function reusing(compileAfresh: Compile): Compile {
  return (source, parameters = [], options = {}) => {
    const { filename, parsingContext } = options;
    if (!filename || !parsingContext) return compileAfresh(source, parameters, options);
    const script = reuse(`${parameters.join()} ${filename}`, source, () =>
      functionScript(source, parameters, { filename }),
    );
    const reused = script?.runInContext(parsingContext) as ReturnType<Compile> | undefined;
    return reused ?? compileAfresh(source, parameters, options);
  };
}

function reuseFunctions(runtime: Runtime): void {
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

/** Jest 29 makes scripts. It has so many small modules that reading them again costs as much as compiling them. */
function reuseScriptsOf29(runtime: Runtime29): void {
  const { transformFile, createScriptFromCode } = runtime;
  const ownSources = new Map<string, string>();
  runtime.transformFile = function (filename, options) {
    if (!options?.isInternalModule) return transformFile.call(this, filename, options);
    const source = ownSources.get(filename) ?? transformFile.call(this, filename, options);
    ownSources.set(filename, source);
    return source;
  };
  runtime.createScriptFromCode = function (source, filename) {
    if (ownSources.get(filename) !== source) return createScriptFromCode.call(this, source, filename);
    const wrapper = this.wrapCodeInModuleWrapper('');
    const compile = (): vm.Script => cachedScript(this.wrapCodeInModuleWrapper(source), { filename }, wrapper);
    return reuse(wrapper + filename, source, compile) ?? createScriptFromCode.call(this, source, filename);
  };
}

export function reuseJestScripts(runtimePrototype: object): void {
  if ('wrapCodeInModuleWrapper' in runtimePrototype) reuseScriptsOf29(runtimePrototype as Runtime29);
  else reuseFunctions(runtimePrototype as Runtime);
}
