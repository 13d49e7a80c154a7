import { basename } from 'node:path';
import type { Frame, Stack } from '../records/finding';
import { shortenName } from './shorten-name';
import { displayPath, oneLine } from './words';

const RUST_LIBRARY = 'the Rust library';

/** A C++ name in a namespace of the same name has a parameter list. */
const RUST_LIBRARY_NAME = /^<?(?:std|core|alloc)::(?!.*\)(?: const)?$)/;

/** Code that is compiled into an addon but is not its author's: its label, its source files and its names. */
const LIBRARIES: [label: string, file: RegExp, name: RegExp][] = [
  ['the C++ library', /\/include\/(?:[^/]+\/)?c\+\+\//, /^(?:std|__gnu_cxx|__cxxabiv1)::/],
  ['node-addon-api', /(?:^|\/)napi(?:-inl)?(?:\.deprecated)?\.h$/, /^Napi::/],
  ['NAN', /(?:^|\/)nan(?:_\w+)?\.h$/, /^Nan::/],
  ['the C library', /^\/usr\/include\/(?:[^/]+\/)?bits\//, /^__\w+_chk$/],
  [RUST_LIBRARY, /^\/rust(?:c|\/deps)\/|\/rustlib\/src\//, /^(?:__rustc::)?__r(?:ust|dl)_/],
  ['napi-rs', /\/registry\/src\/[^/]+\/napi-(?:sys-)?\d[^/]*\//, /^napi::(?:bindgen_runtime|js_values)::/],
];

const shortNames = new Map<string, string>();

export function shortFrameName({ function: name }: Frame): string | undefined {
  if (!name) return undefined;
  if (!shortNames.has(name)) shortNames.set(name, shortenName(name));
  return shortNames.get(name);
}

/** The library that a frame belongs to, or `undefined` for one that the addon's author wrote. */
export function libraryOf(frame: Frame): string | undefined {
  if (frame.owner === 'node') return 'Node';
  if (frame.owner === 'system') return 'system libraries';
  const { file } = frame;
  if (!file && RUST_LIBRARY_NAME.test(frame.function ?? '')) return RUST_LIBRARY;
  const name = shortFrameName(frame) ?? '';
  return LIBRARIES.find(([, files, names]) => files.test(file ?? '') || names.test(name))?.[0];
}

/** Whether the frame is the code through which an FFI library makes every call. */
export function isTrampoline({ function: name = '', file = '' }: Frame): boolean {
  return /^ffi_call|^ForwardCall|trampoline/i.test(name) || /\.(?:s|asm)$/i.test(file);
}

/** The installed package that holds a file. */
export function packageOf(path: string): string | undefined {
  return /^.*\/node_modules\/((?:@[^/]+\/)?[^/]+)\//.exec(path)?.[1];
}

/** The innermost frame that the addon's author wrote. */
export function ownFrame(stack: Stack): Frame | undefined {
  return stack.frames.find((frame) => frame.module !== '' && libraryOf(frame) === undefined);
}

/** The innermost line that a user can change: native where it is known, else the JavaScript behind it. */
export function sourceLocation(stack: Stack): { file: string; line: number } | undefined {
  const frame = stack.frames.find((candidate) => candidate.file && libraryOf(candidate) === undefined);
  return frame?.file && frame.line ? { file: frame.file, line: frame.line } : stack.calledFrom;
}

export function binaryLocation(frame: Frame): string {
  return frame.module ? `${basename(frame.module)}+0x${frame.offset.toString(16)}` : 'generated code';
}

export function frameLocation(frame: Frame, rootDir: string): string {
  return frame.file ? `${displayPath(frame.file, rootDir)}:${frame.line}` : binaryLocation(frame);
}

export function formatFrame(frame: Frame, rootDir: string): string {
  const name = shortFrameName(frame);
  return oneLine(name ? `${name} (${frameLocation(frame, rootDir)})` : frameLocation(frame, rootDir));
}

/**
 * Whether only the JavaScript line tells this stack from others. All calls of an FFI library leave through one
 * trampoline, and a frame without a name may be one.
 */
export function needsCaller(stack: Stack): boolean {
  const frame = ownFrame(stack);
  return stack.calledFrom !== undefined && (!frame?.function || isTrampoline(frame));
}

/** Equal for stacks that a reader would call the same, even where a compiler has made several calls of one. */
export function stackKey(stack: Stack | undefined): string {
  if (!stack) return '';
  const { frames, calledFrom } = stack;
  const locations = frames.map((frame) =>
    frame.file ? `${frame.function} ${frame.file}:${frame.line}` : binaryLocation(frame),
  );
  return [...locations, needsCaller(stack) ? `${calledFrom?.file}:${calledFrom?.line}` : ''].join('\n');
}
