import { basename } from 'node:path';
import type { Frame, Stack } from '../records/finding';
import { isTrampoline, libraryOf, ownFrame } from './libraries';
import { shortFrameName } from './shorten-name';
import { count, displayPath, oneLine } from './words';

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

/** A line of a stack, and how many frames it stands for. */
interface Row {
  text: string;
  frames: number;
}

/** Frames of libraries become one row for each unbroken run. Each of the others is a run of its own. */
function splitIntoRuns(frames: Frame[]): Frame[][] {
  const runs: Frame[][] = [];
  frames.forEach((frame, index) => {
    if (index > 0 && libraryOf(frame) && libraryOf(frames[index - 1] as Frame)) runs.at(-1)?.push(frame);
    else runs.push([frame]);
  });
  return runs;
}

// Jest takes a line that begins with `at` for JavaScript, and may drop it or cut the message there.
function frameRow(frame: Frame, rootDir: string): Row {
  return { text: `in ${formatFrame(frame, rootDir)}`, frames: 1 };
}

function foldedRow(frames: Frame[]): Row {
  const libraries = [...new Set(frames.map(libraryOf))].join(', ');
  return { text: `… ${count(frames.length, 'frame')} of ${libraries}`, frames: frames.length };
}

function foldLibraries(frames: Frame[], rootDir: string): Row[] {
  return splitIntoRuns(frames).flatMap((run, index) => {
    const outermost = run.at(-1) as Frame;
    if (!libraryOf(outermost)) return [frameRow(outermost, rootDir)];
    if (index > 0) return [foldedRow(run)];
    // What the addon called, such as `strdup` or `std::vector::push_back`, tells which part of the line is meant.
    return [...(run.length > 1 ? [foldedRow(run.slice(0, -1))] : []), frameRow(outermost, rootDir)];
  });
}

function foldRecursion(rows: Row[]): Row[] {
  const folded: (Row & { times: number })[] = [];
  for (const row of rows) {
    const previous = folded.at(-1);
    if (previous?.text === row.text) previous.times++;
    else folded.push({ ...row, times: 1 });
  }
  return folded.map(({ text, frames, times }) => ({
    text: times > 1 ? `${text}, ${times} times` : text,
    frames: frames * times,
  }));
}

/** A stack as at most `longest` rows of frames, a count of the rest, and the JavaScript line behind it. */
export function formatStack(stack: Stack, rootDir: string, longest: number): string[] {
  const rows = foldRecursion(
    ownFrame(stack) ? foldLibraries(stack.frames, rootDir) : stack.frames.map((frame) => frameRow(frame, rootDir)),
  );
  const lines = rows.slice(0, longest).map(({ text }) => text);
  const hidden = rows.slice(longest).reduce((sum, { frames }) => sum + frames, 0);
  if (hidden > 0) lines.push(`… ${count(hidden, 'more frame')}`);
  const { calledFrom } = stack;
  if (calledFrom) lines.push(`called from ${oneLine(displayPath(calledFrom.file, rootDir))}:${calledFrom.line}`);
  return lines;
}
