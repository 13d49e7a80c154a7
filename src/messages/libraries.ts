// Tells the frames that an addon's author wrote from those of the code around them.
import type { Frame, Stack } from '../records/finding';
import { shortFrameName } from './shorten-name';

const RUST_LIBRARY = 'the Rust library';

/** Where rustup, Linux distributions and `-Z build-std` put the standard library, and the crate of its hash tables. */
const RUST_LIBRARY_FILE = /^\/rust(?:c|\/deps)\/|\/rustlib\/src\/|\/rustc-\d[^/]*\/(?:library|vendor)\/|\/hashbrown-\d/;

/** Its layout, wherever it was built. A user's workspace may have the same. */
const RUST_LIBRARY_LAYOUT = /(?:^|\/)library\/(?:std|core|alloc)\/src\//;

export function isRustLibraryFile(file: string, isNamedByUser = false): boolean {
  return RUST_LIBRARY_FILE.test(file) || (!isNamedByUser && RUST_LIBRARY_LAYOUT.test(file));
}

/** For a frame with no Rust symbol, as in a stored report. A C++ name in such a namespace has a parameter list. */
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

/** The library that a frame belongs to, or `undefined` for one that the addon's author wrote. */
export function libraryOf(frame: Frame): string | undefined {
  if (frame.owner === 'node') return 'Node';
  if (frame.owner === 'system') return 'system libraries';
  const { file, rust } = frame;
  if (rust && (file ? isRustLibraryFile(file, !!rust.symbol && !rust.looksStandard) : rust.looksStandard))
    return RUST_LIBRARY;
  if (!file && !rust?.symbol && RUST_LIBRARY_NAME.test(frame.function ?? '')) return RUST_LIBRARY;
  const name = shortFrameName(frame) ?? '';
  return LIBRARIES.find(([, files, names]) => files.test(file ?? '') || names.test(name))?.[0];
}

/** Whether the frame is the code through which an FFI library makes every call. */
export function isTrampoline({ function: name = '', file = '' }: Frame): boolean {
  return /^ffi_call|^ForwardCall|trampoline/i.test(name) || /\.(?:s|asm)$/i.test(file);
}

/** The innermost frame that the addon's author wrote. */
export function ownFrame(stack: Stack): Frame | undefined {
  return stack.frames.find((frame) => frame.module !== '' && libraryOf(frame) === undefined);
}

export function hasRust({ frames }: Stack): boolean {
  return frames.some(({ rust }) => rust);
}

/** Rust's optimizer inlines a closure into the library function that calls it, and only debug information shows it there. */
export function hidesInRustLibrary(stack: Stack): boolean {
  return hasRust(stack) && ownFrame(stack) === undefined;
}
