import { basename } from 'node:path';
import type { CalledFrom, Finding, Frame, Stack } from '../records/finding';
import { hidesInRustLibrary, isTrampoline, libraryOf, ownFrame } from './libraries';
import { shortFrameName } from './shorten-name';
import { displayPath, oneLine } from './words';

/** Frames further out say who wanted the work done, and change without the bug changing. */
export const TELLING_FRAMES = 4;

/** The installed package that holds a file. */
export function packageOf(path: string): string | undefined {
  return /^.*\/node_modules\/((?:@[^/]+\/)?[^/]+)\//.exec(path)?.[1];
}

/** The package's name for an installed addon, since many are called `node.napi.node` or the like. */
export function addonName(path: string): string {
  return oneLine(packageOf(path)?.replace(/-linux-(?:x64|arm64).*/, '') ?? basename(path));
}

/** The innermost line that a user can change: native where it is known, else the JavaScript behind it. */
export function sourceLocation(stack: Stack): { file: string; line: number } | undefined {
  const frame = stack.frames.find((candidate) => candidate.file && libraryOf(candidate) === undefined);
  return frame?.file && frame.line ? { file: frame.file, line: frame.line } : stack.calledFrom;
}

export function isInlined(frames: Frame[], index: number): boolean {
  const [frame, caller] = [frames[index], frames[index + 1]];
  return caller !== undefined && frame?.module === caller.module && frame.offset === caller.offset;
}

export function binaryLocation(frame: Frame): string {
  return frame.module ? `${basename(frame.module)}+0x${frame.offset.toString(16)}` : 'generated code';
}

export function frameLocation(frame: Frame, rootDir: string): string {
  return frame.file ? `${displayPath(frame.file, rootDir)}:${frame.line}` : binaryLocation(frame);
}

export function formatLine({ file, line }: CalledFrom, rootDir: string): string {
  return `${oneLine(displayPath(file, rootDir))}:${line}`;
}

export function formatFrame(frame: Frame, rootDir: string): string {
  const name = shortFrameName(frame);
  return oneLine(name ? `${name} (${frameLocation(frame, rootDir)})` : frameLocation(frame, rootDir));
}

/** The one frame that best says where a stack is, with its method where that frame has no name. */
export function formatSite(stack: Stack, rootDir: string): string | undefined {
  const own = ownFrame(stack);
  const frame = own ?? stack.frames[0];
  if (!frame) return undefined;
  if (stack.method && !own?.function) return oneLine(`${stack.method} (${frameLocation(frame, rootDir)})`);
  const hiding = hidesInRustLibrary(stack) && stack.frames.find(({ rust }) => rust);
  return hiding ? oneLine(`code inside the Rust library (${binaryLocation(hiding)})`) : formatFrame(frame, rootDir);
}

/** The function that JavaScript called. One worker may serve many of those, and the fix belongs in each. */
export function borrowerOf(finding: Finding): Frame | undefined {
  const stack = finding.kind === 'misuse' ? finding.borrowed?.stack : undefined;
  return stack && ownFrame({ ...stack, frames: stack.frames.toReversed() });
}

/**
 * Whether only the JavaScript line tells this stack from others. All calls of an FFI library leave through one
 * trampoline, and a frame without a name may be one, unless the stack has a method.
 */
export function needsCaller(stack: Stack): boolean {
  const frame = ownFrame(stack);
  return stack.calledFrom !== undefined && stack.method === undefined && (!frame?.function || isTrampoline(frame));
}

/** Equal for stacks that a reader would call the same, even where a compiler has made several calls of one. */
export function stackKey(stack: Stack | undefined): string {
  if (!stack) return '';
  const { frames, calledFrom, method } = stack;
  // A stored baseline may have an entry for each instance of a generic that v0 names.
  const nameOf = ({ function: name, rust }: Frame): string | undefined =>
    rust?.symbol?.startsWith('_R') ? rust.symbol : name;
  const locations = frames.map((frame) =>
    frame.file ? `${nameOf(frame)} ${frame.file}:${frame.line}` : binaryLocation(frame),
  );
  return [...locations, needsCaller(stack) ? `${calledFrom?.file}:${calledFrom?.line}` : method].join('\n');
}
