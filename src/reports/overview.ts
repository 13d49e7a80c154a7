import { addonName } from '../messages/frames';
import { wasFoundAgain } from '../messages/places';
import { formatSize } from '../messages/sizes';
import { count, displayPath, listSome, oneLine } from '../messages/words';
import { isOutOfHeap } from '../records/finding';
import { sumAmounts, type AddonRecord, type SuppressionUse, type Totals } from '../records/run';
import { EXCUSES, isWorthAWarning, type Bug } from './bugs';
import { allPlaces, fileName, fullName, processName, type Located } from './places';
import type { Report } from './report';

/** What every summary says of a run, apart from its bugs. */
export interface Overview {
  /** Short lines on tests, addons, excused faults and suppressions. */
  facts: string[];
  /** The tests that allocated the most, the heaviest first. */
  heaviest: Located[];
  notices: string[];
}

/** The figures of a test, as every table shows them. All but the first are bytes. */
export const TOTALS_COLUMNS: [heading: string, read: (totals: Totals) => number, meaning: string][] = [
  ['Blocks', ({ blocks }) => blocks, 'The allocations that addons made for the test, freed or not.'],
  ['Bytes', ({ bytes }) => bytes, 'The size of all those blocks.'],
  ['Peak', ({ peakBytes }) => peakBytes, 'The most of those bytes that were alive at once, had no finalizer run.'],
  ['Retained', ({ retained }) => retained.bytes, 'Still alive and reachable when the file ended, with handles.'],
  ['Lost', ({ lost }) => lost.bytes, 'Still alive with nothing that points to it, with lost handles.'],
];

/** The cells of a table's row. */
export function formatTotals(totals: Totals): string[] {
  return TOTALS_COLUMNS.map(([, read], index) => (index === 0 ? String(read(totals)) : formatSize(read(totals))));
}

const HEAVIEST = 5;
const MOST_NAMED = 5;
const MUCH_RETAINED = { bytes: 2 ** 20, blocks: 10_000 };

/** A line for leaks that names a function, a source file or the binary of Node, V8 or libuv. */
const NAMES_NODE =
  /^leak\s*:(?:.*(?:\b(?:node|v8|v8impl|uvimpl)::|\b(?:Builtins_|uv__|uv_run|libnode|deps\/(?:v8|uv)|src\/(?:node|js_native_api)_?\w*\.cc)|bin\/node\b)|[\s^*]*node[$*]*$)/i;

function addonsOf({ files }: Report): AddonRecord[] {
  return [...new Map(files.flatMap(({ addons }) => addons).map((addon) => [addon.path, addon])).values()];
}

function describeAddons(report: Report): string[] {
  const names = [...new Set(addonsOf(report).map(({ path }) => addonName(path)))].sort();
  return names.length > 0 ? [`${count(names.length, 'addon')} seen: ${listSome(names, MOST_NAMED)}`] : [];
}

function describeRepetition(report: Report): string[] {
  const runs = allPlaces(report).flatMap(({ test }) => test.furtherRuns ?? []);
  const total = runs.reduce((sum, each) => sum + each, 0);
  return runs.length > 0 ? [`Deep level: ${count(runs.length, 'test')} repeated, in ${total} further runs`] : [];
}

/** Only repetition tells a cache from growth, so a deep run has given the answer already. */
function describeRetained(report: Report): string[] {
  if (allPlaces(report).some(({ test }) => test.furtherRuns !== undefined)) return [];
  const retaining = allPlaces(report).filter(
    ({ test }) => test.place.kind === 'test' && test.totals.retained.blocks > 0,
  );
  const { blocks, bytes } = sumAmounts(retaining.map(({ test }) => test.totals.retained));
  if (bytes < MUCH_RETAINED.bytes && blocks < MUCH_RETAINED.blocks) return [];
  const bytesOf = ({ test }: Located): number => test.totals.retained.bytes;
  const most = retaining.reduce((a, b) => (bytesOf(b) > bytesOf(a) ? b : a));
  const retained = `${count(retaining.length, 'test')} retained ${formatSize(bytes)} in ${count(blocks, 'block')}`;
  return [
    `${retained}, most in ${fileName(most.file, report.rootDir)}. To see whether that grows, put MPATROL=deep before the test command`,
  ];
}

function describeExcused(bugs: Bug[]): string[] {
  const parts = Object.entries(EXCUSES).flatMap(([verdict, words]) => {
    const { length } = bugs.filter(({ finding }) => finding.verdict === verdict && finding.kind !== 'retained');
    return length > 0 ? `${length} ${words}` : [];
  });
  return parts.length > 0 ? [`Faults that failed no test: ${parts.join(', ')}`] : [];
}

/** Each line once, with the matches of all files. */
function suppressionsOf({ files }: Report): SuppressionUse[] {
  const lines = new Map<string, SuppressionUse>();
  for (const use of files.flatMap(({ suppressions }) => suppressions)) {
    const key = `${use.line}:${use.file}`;
    lines.set(key, { ...use, matches: use.matches + (lines.get(key)?.matches ?? 0) });
  }
  return [...lines.values()];
}

function nameUnused(lines: SuppressionUse[], rootDir: string): string[] {
  return lines
    .filter(({ matches }) => matches === 0)
    .map(({ file, line, text }) => oneLine(`${text} (${displayPath(file, rootDir)}:${line})`));
}

function describeLinesOnNode(report: Report): string | false {
  const onNode = suppressionsOf(report).filter(({ text }) => NAMES_NODE.test(text));
  const unused = nameUnused(onNode, report.rootDir);
  return (
    unused.length > 0 &&
    `A leak's stack ends where Node called the addon, so a suppression that names Node's own code matches none: ` +
      `${listSome(unused, MOST_NAMED)}. Use the line that the finding offers.`
  );
}

function describeSuppressions(report: Report): string[] {
  const lines = suppressionsOf(report);
  const unused = nameUnused(lines, report.rootDir);
  const listed = unused.length > 0 ? `: ${listSome(unused, MOST_NAMED)}` : '';
  return lines.length > 0
    ? [`Suppressions: ${lines.length - unused.length} used, ${unused.length} unused${listed}`]
    : [];
}

function describeWholeProcesses({ files, rootDir }: Report): string | false {
  const names = [...new Set(files.filter(({ isProcess }) => isProcess).map((file) => processName(file, rootDir)))];
  return (
    names.length > 0 &&
    `Judged as a whole process, and not run again: ${listSome(names, MOST_NAMED)}. That leaves out which test is to ` +
      "blame, the line of a write that is found later, and the deep level's repetition and exact reads."
  );
}

function listOutOfHeap(report: Report): string[] {
  return allPlaces(report).flatMap((place) =>
    place.test.findings.some(isOutOfHeap) ? fullName(place, report.rootDir) : [],
  );
}

/** All that keeps the run from being a full check, as sentences. */
export function noticesOf(report: Report): string[] {
  const { files, uncheckedFiles, rootDir } = report;
  const unchecked = [...new Set(uncheckedFiles)].map((path) => oneLine(displayPath(path, rootDir)));
  const touched = allPlaces(report).some(({ test }) => test.touchedNative || test.findings.length > 0);
  const unit = files.every(({ isProcess }) => isProcess) ? 'process' : 'test';
  const outOfHeap = listOutOfHeap(report);
  const sentences = [
    unchecked.length > 0 && `${count(unchecked.length, 'test file')} not checked: ${listSome(unchecked, MOST_NAMED)}.`,
    outOfHeap.length > 0 &&
      `Ran out of JavaScript heap, and so got no leak verdict: ${listSome(outOfHeap, MOST_NAMED)}.`,
    ...report.notices,
    ...files.flatMap(({ notices }) => notices),
    ...addonsOf(report).map(
      ({ path, ownAllocator }) =>
        ownAllocator &&
        `${addonName(path)} has its own allocator (${ownAllocator}); the blocks that come from it are not checked.`,
    ),
    describeLinesOnNode(report),
    touched && describeWholeProcesses(report),
    files.length > 0 && !touched && `No ${unit} touched native code, so there was no native memory to check.`,
  ];
  return [...new Set(sentences.flatMap((sentence) => sentence || []))];
}

export function overviewOf(report: Report, bugs: Bug[]): Overview {
  const tests = allPlaces(report).filter(({ test }) => test.place.kind === 'test');
  const touching = tests.filter(({ test }) => test.touchedNative).length;
  const processes = report.files.filter(({ isProcess }) => isProcess).length;
  const checked = `${count(tests.length, 'test')} checked, of which ${touching} touched native code`;
  return {
    facts: [
      ...(report.files.length > processes ? [checked] : []),
      ...(processes > 0 ? [`${count(processes, 'process', 'processes')} checked as a whole`] : []),
      ...describeRepetition(report),
      ...describeRetained(report),
      ...describeAddons(report),
      ...describeExcused(bugs),
      ...describeSuppressions(report),
    ],
    heaviest: tests
      .filter(({ test }) => test.totals.bytes > 0)
      .sort((a, b) => b.test.totals.bytes - a.test.totals.bytes)
      .slice(0, HEAVIEST),
    notices: noticesOf(report),
  };
}

export interface Outcome {
  /** `partial` had no fault in what was checked, but some tests were not. */
  state: 'faulty' | 'clean' | 'partial' | 'unchecked';
  /** Such as `2 faults, failing 3 of 40 tests; 1 warning`. */
  text: string;
}

function describeFailing(report: Report, failing: Bug[]): string {
  const places = [...new Map(failing.flatMap((bug) => bug.places.map((place) => [place.test, place]))).values()];
  const isTest = ({ test }: Located): boolean => test.place.kind === 'test';
  const tests = places.filter(isTest).length;
  const processes = places.filter(({ file }) => file.isProcess).length;
  const files = new Set(places.flatMap((place) => (isTest(place) || place.file.isProcess ? [] : place.file))).size;
  return [
    ...(tests > 0 ? [`${tests} of ${count(allPlaces(report).filter(isTest).length, 'test')}`] : []),
    ...(files > 0 ? [`the hooks or top level of ${count(files, 'file')}`] : []),
    ...(processes > 0 ? [count(processes, 'process', 'processes')] : []),
  ].join(' and ');
}

/** The one line that says how a run went. It never calls clean what was not checked. */
export function outcomeOf(report: Report, bugs: Bug[]): Outcome {
  const failing = bugs.filter(({ finding }) => finding.verdict === 'fails');
  // What a further run has found in a hook is among the bugs too.
  const outside = report.failures.filter((failure) => !wasFoundAgain(failure));
  const faults = [
    failing.length > 0 && `${count(failing.length, 'fault')}, failing ${describeFailing(report, failing)}`,
    outside.length > 0 && `${count(outside.length, 'fault')} outside any test`,
  ].flatMap((part) => part || []);
  const warned = bugs.filter(isWorthAWarning).length;
  const warnings = warned > 0 ? [count(warned, 'warning')] : [];
  if (faults.length > 0) return { state: 'faulty', text: [...faults, ...warnings].join('; ') };
  if (report.files.length === 0) return { state: 'unchecked', text: 'not checked' };
  if (report.uncheckedFiles.length + listOutOfHeap(report).length === 0)
    return { state: 'clean', text: ['no faults', ...warnings].join(', ') };
  return { state: 'partial', text: ['only partly checked, with no faults in that part', ...warnings].join(', ') };
}
