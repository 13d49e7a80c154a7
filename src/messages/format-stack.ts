import type { CalledFrom, Frame, Share, Stack } from '../records/finding';
import { sumAmounts, type Amount } from '../records/run';
import { lineKey, usersLines } from '../records/shares';
import { addonName, formatFrame, formatLine } from './frames';
import { isTrampoline, libraryOf, ownFrame } from './libraries';
import { count, listSome, oneLine } from './words';

const MOST_OFFSETS = 3;
const MOST_LINES = 3;
const MOST_SHARES = 5;

/** With the callers of its group, where that has several, and the word for what they have made. */
export type ShownStack = Stack & { shares?: Share[]; unit?: string };

const isBare = (frame: Frame): boolean => frame.module !== '' && !frame.function && !frame.file;

/** A line of a stack, and how many frames it stands for. */
interface Row {
  text: string;
  frames: number;
}

const areBareAlike = (a: Frame, b: Frame): boolean => isBare(a) && isBare(b) && a.module === b.module;

/** An unbroken run of libraries' frames becomes one row, and so does one of a binary's bare offsets. */
function foldTogether(a: Frame, b: Frame): boolean {
  return libraryOf(a) || libraryOf(b) ? Boolean(libraryOf(a) && libraryOf(b)) : areBareAlike(a, b);
}

function splitIntoRuns(frames: Frame[], goTogether: (a: Frame, b: Frame) => boolean): Frame[][] {
  const runs: Frame[][] = [];
  frames.forEach((frame, index) => {
    if (index > 0 && goTogether(frame, frames[index - 1] as Frame)) runs.at(-1)?.push(frame);
    else runs.push([frame]);
  });
  return runs;
}

// Jest takes a line that begins with `at` for JavaScript, and may drop it or cut the message there.
function runRow(frames: Frame[], rootDir: string): Row {
  const offsets = frames.map((frame, index) =>
    index === 0 ? formatFrame(frame, rootDir) : `+0x${frame.offset.toString(16)}`,
  );
  return { text: `in ${listSome(offsets, MOST_OFFSETS)}`, frames: frames.length };
}

function foldedRow(frames: Frame[]): Row {
  const libraries = [...new Set(frames.map(libraryOf))].join(', ');
  return { text: `… ${count(frames.length, 'frame')} of ${libraries}`, frames: frames.length };
}

function foldLibraries(frames: Frame[], rootDir: string): Row[] {
  return splitIntoRuns(frames, foldTogether).flatMap((run, index) => {
    const outermost = run.at(-1) as Frame;
    if (!libraryOf(outermost)) return [runRow(run, rootDir)];
    if (index > 0) return [foldedRow(run)];
    // What the addon called, such as `strdup` or `std::vector::push_back`, tells which part of the line is meant.
    return [...(run.length > 1 ? [foldedRow(run.slice(0, -1))] : []), runRow([outermost], rootDir)];
  });
}

function nativeRows({ frames }: Stack, rootDir: string): Row[] {
  if (!ownFrame({ frames })) return splitIntoRuns(frames, areBareAlike).map((run) => runRow(run, rootDir));
  // From its trampoline outward, an FFI library has the same frames for every call.
  const { module } = frames.at(-1) as Frame;
  const start = frames.findLastIndex((frame) => frame.module !== module) + 1;
  const ofFfi = frames.slice(start);
  // An addon's own assembly has a file, and may be where the bug is.
  if (!isTrampoline({ ...(ofFfi[0] as Frame), file: undefined })) return foldLibraries(frames, rootDir);
  const folded = `… ${count(ofFfi.length, 'frame')} of ${addonName(module)}`;
  return [...foldLibraries(frames.slice(0, start), rootDir), { text: folded, frames: ofFfi.length }];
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

/** The first lines, as far as they are the same in each list. */
function commonStart([first = [], ...others]: CalledFrom[][]): CalledFrom[] {
  const differs = first.findIndex((line, index) =>
    others.some((lines) => !lines[index] || lineKey(lines[index]) !== lineKey(line)),
  );
  return differs < 0 ? first : first.slice(0, differs);
}

/** The lines that all known callers have are said once, before and after what each has made. */
function shareRows(shares: Share[], unit: string, rootDir: string): string[] {
  const describeAmount = ({ blocks, bytes }: Amount): string =>
    (bytes > 0 ? `${count(bytes, 'byte')} in ` : '') + count(blocks, unit);
  const known = shares.map(({ lines }) => lines).filter(({ length }) => length > 0);
  // Each keeps at least one line of its own.
  const inner = commonStart(known.map((lines) => lines.slice(0, -1)));
  const outer = commonStart(known.map((lines) => lines.slice(inner.length + 1).reverse())).reverse();
  const rows = shares.slice(0, MOST_SHARES).map((share) => {
    const own = share.lines.slice(inner.length, share.lines.length - outer.length);
    const lines = own.toSpliced(1, Math.max(0, own.length - MOST_LINES)).map((line) => formatLine(line, rootDir));
    return `${describeAmount(share)} ${lines.length > 0 ? `called from ${lines.reverse().join(' via ')}` : 'with no line known'}`;
  });
  const rest = shares.slice(MOST_SHARES);
  return [
    ...lineRows('called from', inner, rootDir),
    ...rows,
    ...(rest.length > 0 ? [`${describeAmount(sumAmounts(rest))} from ${count(rest.length, 'more caller')}`] : []),
    ...lineRows('each called from', outer, rootDir),
  ];
}

/** The two ends say the most: where the addon was called, and the test's own line. */
function lineRows(lead: string, lines: CalledFrom[], rootDir: string): string[] {
  const rows = lines.map((line) => `${lead} ${formatLine(line, rootDir)}`);
  if (rows.length > MOST_LINES + 1)
    rows.splice(MOST_LINES - 1, rows.length - MOST_LINES, `… ${count(rows.length - MOST_LINES, 'more call')}`);
  return rows;
}

function javaScriptRows(stack: ShownStack, rootDir: string): string[] {
  const { method, through = [], shares, unit = 'block' } = stack;
  return [
    ...(method ? [`by a call to ${oneLine(method)}`] : []),
    ...lineRows('through', through, rootDir),
    ...(shares ? shareRows(shares, unit, rootDir) : lineRows('called from', usersLines(stack), rootDir)),
  ];
}

/** A stack as at most `longest` rows of frames, a count of the rest, and the JavaScript behind it. */
export function formatStack(stack: ShownStack, rootDir: string, longest: number): string[] {
  const rows = foldRecursion(nativeRows(stack, rootDir));
  const lines = rows.slice(0, longest).map(({ text }) => text);
  const hidden = rows.slice(longest).reduce((sum, row) => sum + row.frames, 0);
  if (hidden > 0) lines.push(`… ${count(hidden, 'more frame')}`);
  return [...lines, ...javaScriptRows(stack, rootDir)];
}
