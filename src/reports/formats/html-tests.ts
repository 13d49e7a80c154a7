// The tests and their allocation sites, as the page is given them.
import { basename } from 'node:path';
import { addonName } from '../../messages/frames';
import { libraryOf } from '../../messages/libraries';
import { shortFrameName } from '../../messages/shorten-name';
import { displayPath } from '../../messages/words';
import type { Frame, Stack } from '../../records/finding';
import type { TestRecord } from '../../records/run';
import type { Bug } from '../bugs';
import { explainTotals, lacksTotals } from '../explain-totals';
import { TOTALS_COLUMNS } from '../overview';
import type { PageData, PageFrame, PageMeasure, PageSite, PageTest } from '../page/page-data';
import { placeName } from '../places';
import type { Report } from '../report';
import { Interner } from './interner';

interface PageTests extends Pick<PageData, 'tests' | 'frames' | 'stacks'> {
  /** Into `tests`. */
  indexes: Map<TestRecord, number>;
}

/** A flame graph merges the frames of one function, whatever their lines, and the nameless frames of one binary. */
function toPageFrame(frame: Frame, rootDir: string): PageFrame {
  return {
    name: shortFrameName(frame) ?? (basename(frame.module) || 'generated code'),
    location: frame.file ? displayPath(frame.file, rootDir) : basename(frame.module),
    library: libraryOf(frame) !== undefined,
  };
}

function measureOf({ totals: { bytes, retained, lost }, findings }: TestRecord): PageMeasure {
  if (lost.bytes > 0) return 'lost';
  const keeps = findings.some(({ kind }) => kind === 'retained' || kind === 'growth');
  return retained.bytes > 0 && (keeps || bytes === 0) ? 'retained' : 'allocated';
}

/** A stored report may have no rises. What its file began with is then not known, so the first place has none. */
function riseOf({ riseBytes, liveBytes }: TestRecord, before: TestRecord | undefined): number {
  return riseBytes ?? liveBytes - (before?.liveBytes ?? liveBytes);
}

function hasRow({ place, totals, findings, riseBytes = 0 }: TestRecord): boolean {
  const { blocks, retained, lost } = totals;
  return place.kind === 'test' || blocks + retained.bytes + lost.bytes + findings.length > 0 || riseBytes !== 0;
}

export function toPageTests(report: Report, bugs: Bug[]): PageTests {
  const frames = new Interner<PageFrame>();
  const stacks = new Interner<number[]>();
  const internFrame = (frame: PageFrame): number => frames.indexOf(`${frame.name}\0${frame.location}`, () => frame);
  const internStack = (stack: Stack): number => {
    // The binary comes first, so that a graph of many addons falls into one tower for each.
    const binary = stack.frames.findLast(({ owner }) => owner === 'addon');
    const root = binary ? [{ name: addonName(binary.module), location: basename(binary.module), library: false }] : [];
    const inward = stack.frames.slice(0, binary ? stack.frames.lastIndexOf(binary) + 1 : undefined).reverse();
    const merged = inward.filter((frame, index) => {
      const outer = inward[index - 1];
      return frame.function || outer?.function || outer?.module !== frame.module;
    });
    const indexes = [...root, ...merged.map((frame) => toPageFrame(frame, report.rootDir))].map(internFrame);
    return stacks.indexOf(indexes.join(), () => indexes);
  };

  const failing = bugs.filter(({ finding }) => finding.verdict === 'fails');
  const faulty = new Set(failing.flatMap(({ places }) => places.map(({ test }) => test)));
  const tests: PageTest[] = [];
  const indexes = new Map<TestRecord, number>();
  report.files.forEach((file, fileIndex) => {
    const stackIndexes = file.stacks.map(internStack);
    file.tests.forEach((test, position) => {
      if (!file.isProcess && !hasRow(test)) return;
      indexes.set(test, tests.length);
      const notes = explainTotals(test);
      tests.push({
        name: file.isProcess ? '(whole process)' : placeName(test.place),
        kind: test.place.kind === 'test' ? 'test' : file.isProcess ? 'process' : 'hook',
        file: fileIndex,
        status: faulty.has(test) ? 'fault' : test.status,
        figures: TOTALS_COLUMNS.map(([, read]) => read(test.totals)),
        notes: notes.length > 0 ? notes : undefined,
        measure: measureOf(test),
        startedAt: test.startedAt,
        live: lacksTotals(test) ? undefined : [test.liveBytes, riseOf(test, file.tests[position - 1])],
        sites: test.sites.map(({ stack, allocated, retained, lost }): PageSite => [
          stackIndexes[stack] as number,
          allocated.bytes,
          retained.bytes,
          lost.bytes,
        ]),
      });
    });
  });
  return { tests, indexes, frames: frames.values, stacks: stacks.values };
}
