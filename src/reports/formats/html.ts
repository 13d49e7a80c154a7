import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { adviseOnLines } from '../../messages/advise-on-lines';
import { diagnose, ruleOf, type TitledStack } from '../../messages/diagnose';
import { formatStack } from '../../messages/format-stack';
import { addonName, frameLocation, sourceLocation } from '../../messages/frames';
import { libraryOf } from '../../messages/libraries';
import { shortFrameName } from '../../messages/shorten-name';
import { excerptKey, type SourceExcerpt } from '../../messages/source-excerpt';
import { displayPath } from '../../messages/words';
import type { Finding, Frame, MisuseFinding, Stack } from '../../records/finding';
import type { TestRecord } from '../../records/run';
import { collectBugs, describeSite, EXCUSES, isWorthAWarning, needsAttention, type Bug } from '../bugs';
import { outcomeOf, overviewOf, TOTALS_COLUMNS } from '../overview';
import type { PageBug, PageData, PageDump, PageFrame, PageSite, PageStack, PageTest } from '../page/page-data';
import { fileName, placeName } from '../places';
import type { Report } from '../report';
import { Interner } from './interner';

const ROWS_OF_STACK = 8;

const UNTITLED: Partial<Record<Finding['kind'], string>> = { crash: 'Crashed', unreported: 'Made' };

interface Context {
  rootDir: string;
  excerpts: Map<string, SourceExcerpt>;
  testIndexes: Map<TestRecord, number>;
}

function toPageStack({ title, stack }: TitledStack, untitled: string, { rootDir, excerpts }: Context): PageStack {
  const location = sourceLocation(stack);
  const excerpt = location && excerpts.get(excerptKey(location));
  return {
    title: title ?? untitled,
    source: excerpt && { ...excerpt, path: displayPath(excerpt.file, rootDir) },
    rows: formatStack(stack, rootDir, ROWS_OF_STACK),
    frames: stack.frames.map((frame) =>
      frame.function ? `${frame.function} (${frameLocation(frame, rootDir)})` : frameLocation(frame, rootDir),
    ),
  };
}

function toPageDump({ dump, block, offset }: MisuseFinding): PageDump | undefined {
  if (!dump) return undefined;
  // A guard page stops a write before it lands, so the dump ends where the damage would begin.
  const damaged = dump.damaged.length === 0 && offset !== undefined ? [offset] : dump.damaged;
  return { ...dump, damaged, blockSize: block?.size ?? 0 };
}

function toPageBug(bug: Bug, context: Context): PageBug {
  const { finding } = bug;
  const { summary, heldBy, stacks, remarks } = diagnose(finding);
  return {
    rule: ruleOf(finding),
    tone: finding.verdict === 'fails' ? 'fault' : isWorthAWarning(bug) ? 'warning' : 'quiet',
    excuse: EXCUSES[finding.verdict],
    headline: summary,
    site: describeSite(bug, context.rootDir) ?? '',
    stacks: stacks.map((stack) => toPageStack(stack, UNTITLED[finding.kind] ?? 'Allocated', context)),
    dump: finding.kind === 'misuse' ? toPageDump(finding) : undefined,
    remarks: [...(heldBy ? [`${heldBy}.`] : []), ...remarks, ...adviseOnLines(stacks[0]?.stack)],
    suppression: needsAttention(bug) ? finding.suppression : undefined,
    tests: bug.places.map(({ test }) => context.testIndexes.get(test) as number),
  };
}

function statusOf({ findings, status }: TestRecord): PageTest['status'] {
  return findings.some(({ verdict }) => verdict === 'fails') ? 'fault' : status;
}

/** A flame graph merges the frames of one function, whatever their lines, and the nameless frames of one binary. */
function toPageFrame(frame: Frame, rootDir: string): PageFrame {
  return {
    name: shortFrameName(frame) ?? (basename(frame.module) || 'generated code'),
    location: frame.file ? displayPath(frame.file, rootDir) : basename(frame.module),
    library: libraryOf(frame) !== undefined,
  };
}

function collectTests(report: Report, context: Context): Pick<PageData, 'tests' | 'frames' | 'stacks'> {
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

  const tests: PageTest[] = [];
  report.files.forEach((file, fileIndex) => {
    const stackIndexes = file.stacks.map(internStack);
    for (const test of file.tests) {
      if (test.place.kind !== 'test' && test.totals.blocks === 0 && test.findings.length === 0) continue;
      context.testIndexes.set(test, tests.length);
      tests.push({
        name: placeName(test.place),
        file: fileIndex,
        status: statusOf(test),
        figures: TOTALS_COLUMNS.map(([, read]) => read(test.totals)),
        startedAt: test.startedAt,
        liveBytes: test.liveBytes,
        sites: test.sites.map(({ stack, allocated, retained, lost }): PageSite => [
          stackIndexes[stack] as number,
          allocated.bytes,
          retained.bytes,
          lost.bytes,
        ]),
      });
    }
  });
  return { tests, frames: frames.values, stacks: stacks.values };
}

function toPageData(report: Report): PageData {
  const { rootDir } = report;
  const excerpts = new Map(report.excerpts.map((excerpt) => [excerptKey(excerpt), excerpt]));
  const context: Context = { rootDir, excerpts, testIndexes: new Map() };
  const tests = collectTests(report, context);
  const bugs = collectBugs(report);
  const { state, text } = outcomeOf(report, bugs);
  const { facts, notices } = overviewOf(report, bugs);
  return {
    project: basename(rootDir),
    state,
    outcome: text,
    facts,
    failures: report.failures,
    notices,
    bugs: bugs.map((bug) => toPageBug(bug, context)),
    columns: TOTALS_COLUMNS.map(([heading]) => heading),
    files: report.files.map((file) => fileName(file, rootDir)),
    ...tests,
  };
}

const readAsset = (name: string): string => readFileSync(join(__dirname, '../page', name), 'utf8');

/** One file that needs no network. Its policy lets the one script run, and lets nothing be fetched. */
export function renderHtml(report: Report): string {
  const script = readAsset('main.js');
  const hash = createHash('sha256').update(script).digest('base64');
  const data = JSON.stringify(toPageData(report)).replaceAll('<', '\\u003c');
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'">
<title>Native memory report</title>
<style>${readAsset('main.css')}</style>
</head>
<body>
<noscript>This report needs JavaScript.</noscript>
<script type="application/json" id="data">${data}</script>
<script>${script}</script>
</body>
</html>
`;
}
