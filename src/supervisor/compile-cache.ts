// A worker loads the test runner and its transformers, which the main process has just compiled too. V8's code for them
// is kept on disk, with the functions that a test file went on to call. Node's own cache needs Node 22, and leaves those out.
import Module from 'node:module';
import path from 'node:path';
import { CodeStore } from '../install/code-store';
import { PACKAGE_ROOT } from '../install/layout';
import { canBeScript, functionScript } from './function-script';

type Compile = (this: NodeJS.Module, source: string, file: string, format?: string) => unknown;
type Body = (this: unknown, ...args: unknown[]) => unknown;

const PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname'];

/** A shorter module is compiled sooner than its code is read. */
const LEAST_LENGTH = 1500;

const unsaved: (() => void)[] = [];

const isInstalled = (file: string): boolean =>
  file.includes('/node_modules/') || file.startsWith(`${PACKAGE_ROOT}/dist/`);

/** Node notes a module's source map and coverage as it compiles it. */
function isUnwanted(): boolean {
  const { env, sourceMapsEnabled } = process;
  return sourceMapsEnabled || Boolean(env.NODE_V8_COVERAGE) || Boolean(env.NODE_DISABLE_COMPILE_CACHE);
}

/** Gives nothing for what is no CommonJS, which Node may know better what to do with. */
function compileBody(store: CodeStore, source: string, file: string): Body | undefined {
  try {
    const script = functionScript(source, PARAMETERS, file, store.read(file, source));
    if (script.cachedDataRejected !== false) unsaved.push(() => store.write(file, source, script.createCachedData()));
    return script.runInThisContext() as Body;
  } catch {
    return undefined;
  }
}

/** Covers the installed CommonJS modules that Node loads from now on. */
export function useCompileCache(): void {
  const store = isUnwanted() ? undefined : CodeStore.open();
  if (!store) return;
  const prototype = Module.prototype as unknown as { _compile: Compile };
  const { _compile: compile } = prototype;
  prototype._compile = function (source, file, format) {
    const fits = (format ?? 'commonjs') === 'commonjs' && source.length >= LEAST_LENGTH && isInstalled(file);
    const body = fits && canBeScript(source) ? compileBody(store, source, file) : undefined;
    if (!body) return compile.call(this, source, file, format);
    const require = compile.call(this, 'return require', file, format);
    return body.call(this.exports, this.exports, require, this, file, path.dirname(file));
  };
}

export function saveCompileCache(): void {
  for (const save of unsaved.splice(0)) save();
}
