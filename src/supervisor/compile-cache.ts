// A worker compiles the test runner and its transformers, much as the main process has just done. V8's code for them is
// kept on disk, with the functions that a test file went on to call. Node's own cache needs Node 22, and leaves those out.
import Module from 'node:module';
import path from 'node:path';
import vm from 'node:vm';
import { CodeStore } from '../install/code-store';
import { PACKAGE_ROOT } from '../install/layout';

type Compile = (this: NodeJS.Module, source: string, file: string, format?: string) => unknown;
type ScriptOptions = vm.ScriptOptions & { filename: string };
type Body = (this: unknown, ...args: unknown[]) => unknown;

const PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname'];

/** A shorter module is compiled sooner than its code is read. */
const LEAST_LENGTH = 1500;

/** A script imports only through a loader that prints a warning, and on Node 20 not at all once it comes from the cache. */
const DYNAMIC_IMPORT = /\bimport\s*[(/]/;
/** So does the code that it evaluates. */
const EVALUATES = /\beval\b|\b(?:Async)?Function\s*(?:\(|\.(?:apply|bind|call)\b)|\}\s*\)\s*\.constructor\b/;

let store: CodeStore | undefined;
const unsaved: (() => void)[] = [];

export const canBeScript = (source: string): boolean => !DYNAMIC_IMPORT.test(source) && !source.startsWith('#!');

/** `use` tells apart the scripts that are made of one file. */
export function cachedScript(text: string, options: ScriptOptions, use: string): vm.Script {
  const name = `${use} ${options.filename}`;
  const cache = text.length < LEAST_LENGTH ? undefined : store;
  const script = new vm.Script(text, { ...options, cachedData: cache?.read(name, text) });
  if (cache && script.cachedDataRejected !== false)
    unsaved.push(() => cache.write(name, text, script.createCachedData()));
  return script;
}

/**
 * A module as a script that gives its function. Unlike a compiled function, a script can run in many contexts, and V8 can
 * store it with all that it has compiled since.
 */
export function functionScript(source: string, parameters: readonly string[], options: ScriptOptions): vm.Script {
  const head = `(function (${parameters.join()}) {`;
  return cachedScript(`${head}\n${source}\n})`, { ...options, lineOffset: -1 }, head);
}

const isInstalled = (file: string): boolean =>
  file.includes('/node_modules/') || file.startsWith(`${PACKAGE_ROOT}/dist/`);

/** Node notes a module's source map and coverage as it compiles it. */
function isUnwanted(): boolean {
  const { env, sourceMapsEnabled } = process;
  return sourceMapsEnabled || Boolean(env.NODE_V8_COVERAGE) || Boolean(env.NODE_DISABLE_COMPILE_CACHE);
}

/** Gives nothing for what is no CommonJS, which Node may know better what to do with. */
function compileBody(source: string, file: string): Body | undefined {
  try {
    const options = { filename: file, importModuleDynamically: vm.constants.USE_MAIN_CONTEXT_DEFAULT_LOADER };
    return functionScript(source, PARAMETERS, options).runInThisContext() as Body;
  } catch {
    return undefined;
  }
}

/** Covers the installed CommonJS modules that Node loads from now on, and the scripts that are made here. */
export function useCompileCache(): void {
  store = isUnwanted() ? undefined : CodeStore.open();
  if (!store) return;
  const prototype = Module.prototype as unknown as { _compile: Compile };
  const { _compile: compile } = prototype;
  prototype._compile = function (source, file, format) {
    const fits = (format ?? 'commonjs') === 'commonjs' && source.length >= LEAST_LENGTH && isInstalled(file);
    const body = fits && canBeScript(source) && !EVALUATES.test(source) ? compileBody(source, file) : undefined;
    if (!body) return compile.call(this, source, file, format);
    const require = compile.call(this, 'return require', file, format);
    return body.call(this.exports, this.exports, require, this, file, path.dirname(file));
  };
}

export function saveCompileCache(): void {
  for (const save of unsaved.splice(0)) save();
}
