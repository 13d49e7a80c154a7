// node:ffi is part of Node, so its calls pass no hook of the core's. Each function that it hands out is wrapped.
import { isBuiltin } from 'node:module';
import type { ForeignFunction, ThreadCore } from '../../core/this-thread';

type FfiFunction = ForeignFunction & { pointer: bigint };

interface Library {
  getFunction(name: string, signature: { arguments: string[]; return: string }): FfiFunction;
  close(): void;
}

interface Ffi {
  DynamicLibrary: new (path: string) => Library;
}

const PROBE_SIZE = 12_349;
/** libffi has a way to call for each number of arguments in registers, and one for all the rest. */
const MOST_PROBE_ARGUMENTS = 9;

const UNKNOWN_FFI = 'The node:ffi of this Node is not known, so calls through it were not fully checked.';

/** Its warning is for those who use it. */
function loadQuietly(): Ffi {
  const { emitWarning } = process;
  process.emitWarning = () => undefined;
  try {
    return module.require('node:ffi') as Ffi;
  } finally {
    process.emitWarning = emitWarning;
  }
}

function probe({ DynamicLibrary }: Ffi, getFunction: Library['getFunction'], thread: ThreadCore): void {
  for (let count = 1; count <= MOST_PROBE_ARGUMENTS; count++) {
    // A library knows each function under one signature only.
    const libc = new DynamicLibrary('libc.so.6');
    const malloc = getFunction.call(libc, 'malloc', { arguments: Array<string>(count).fill('u64'), return: 'pointer' });
    const free = getFunction.call(libc, 'free', { arguments: ['pointer'], return: 'void' });
    thread.beginLoading();
    thread.probeFfi(PROBE_SIZE);
    try {
      free(malloc(...Array<bigint>(count).fill(BigInt(PROBE_SIZE))));
    } finally {
      thread.probeFfi(0);
      thread.endLoading();
      libc.close();
    }
  }
}

/** Replaces each method or getter of the prototype by one that passes its result through `convert`. */
function convertResults(prototype: object, convert: (result: unknown) => unknown): void {
  for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
    const part = descriptor.get ? 'get' : 'value';
    const original = descriptor[part] as unknown;
    if (!/function/i.test(name) || typeof original !== 'function') continue;
    const apply = (...call: Parameters<typeof Reflect.apply>): unknown => convert(Reflect.apply(...call));
    Object.defineProperty(prototype, name, { ...descriptor, [part]: new Proxy(original, { apply }) });
  }
}

/** Returns a function that gives the sentences for the summary. `knowsFfi` tells whether the probe has worked. */
export function watchNodeFfi(thread: ThreadCore, knowsFfi = (): boolean => true): () => string[] {
  if (!isBuiltin('node:ffi')) return () => [];
  const wrappers = new WeakMap<FfiFunction, FfiFunction>();
  let state = 'unused' as 'unused' | 'known' | 'unknown';
  try {
    const ffi = loadQuietly();
    const prototype = ffi.DynamicLibrary.prototype as Library;
    const { getFunction } = prototype;
    if (typeof getFunction !== 'function') state = 'unknown';

    const prepare = (): void => {
      try {
        probe(ffi, getFunction, thread);
        state = knowsFfi() ? 'known' : 'unknown';
      } catch {
        state = 'unknown';
      }
    };
    const wrap = (call: FfiFunction): FfiFunction => {
      if (state === 'unused') prepare();
      const { pointer } = call;
      const apply = (_: unknown, receiver: unknown, parameters: unknown[]): unknown =>
        thread.callThroughFfi.call(receiver, call, pointer, ...parameters);
      if (!wrappers.has(call)) wrappers.set(call, new Proxy<FfiFunction>(call, { apply }));
      return wrappers.get(call) as FfiFunction;
    };
    convertResults(prototype, (result) => {
      if (typeof result === 'function') return wrap(result as unknown as FfiFunction);
      const named = Object(result) as Record<string, unknown>;
      for (const [name, each] of Object.entries(named)) {
        if (typeof each === 'function') named[name] = wrap(each as FfiFunction);
      }
      return result;
    });
  } catch {
    state = 'unknown';
  }
  return () => (state === 'unknown' ? [UNKNOWN_FFI] : []);
}
