import type { Frame, Stack } from '../records/finding';
import { formatFrame, libraryOf, ownFrame } from './frames';
import { count, displayPath, oneLine } from './words';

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
