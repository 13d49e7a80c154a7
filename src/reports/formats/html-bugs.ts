// The findings, as the page is given them.
import { adviseOnLines } from '../../messages/advise-on-lines';
import { diagnose, ruleOf, type TitledStack } from '../../messages/diagnose';
import { formatStack } from '../../messages/format-stack';
import { formatLine, frameLocation } from '../../messages/frames';
import { membersOf } from '../../messages/join-findings';
import { excerptKey, type SourceExcerpt } from '../../messages/source-excerpt';
import { count, displayPath, oneLine } from '../../messages/words';
import type { Finding, MisuseFinding, Stack } from '../../records/finding';
import type { TestRecord } from '../../records/run';
import { usersLines } from '../../records/shares';
import { describeSite, EXCUSES, isWorthAWarning, needsAttention, type Bug } from '../bugs';
import { explainGrowth } from '../explain-totals';
import type { PageBug, PageDump, PageSource, PageStack } from '../page/page-data';
import type { Report } from '../report';
import { sourceOfStack, sourceOfTest, type FindExcerpt } from '../sources';

const ROWS_OF_STACK = 8;

const UNTITLED: Partial<Record<Finding['kind'], string>> = { crash: 'Crashed', unreported: 'Made' };

interface Context {
  rootDir: string;
  findExcerpt: FindExcerpt;
  testIndexes: Map<TestRecord, number>;
}

function toPageSource({ file, ...lines }: SourceExcerpt, rootDir: string): PageSource {
  return { ...lines, path: displayPath(file, rootDir) };
}

function listWhole(stack: Stack, rootDir: string): string[] {
  return [
    ...stack.frames.map((frame) =>
      frame.function ? `${frame.function} (${frameLocation(frame, rootDir)})` : frameLocation(frame, rootDir),
    ),
    ...[...(stack.through ?? []), ...usersLines(stack)].map((line) => formatLine(line, rootDir)),
  ];
}

function toPageStack({ title, stack, isEffect }: TitledStack, untitled: string, context: Context): PageStack[] {
  const { rootDir, findExcerpt } = context;
  const rows = formatStack(stack, rootDir, ROWS_OF_STACK);
  if (rows.length === 0 && title === undefined) return [];
  const excerpt = sourceOfStack(stack, findExcerpt);
  const source = excerpt && toPageSource(excerpt, rootDir);
  const whole = rows.some((row) => row.includes('…')) ? listWhole(stack, rootDir) : undefined;
  return [{ title: title ?? untitled, source, rows, whole, isEffect }];
}

function toPageDump({ dump, block, offset }: MisuseFinding): PageDump | undefined {
  if (!dump) return undefined;
  // A guard page stops a write before it lands, so the dump ends where the damage would begin.
  const damaged = dump.damaged.length === 0 && offset !== undefined ? [offset] : dump.damaged;
  return { ...dump, damaged, blockSize: block?.size ?? 0 };
}

/** From the root down to the memory of the finding. */
function chainOf(finding: Finding): string[] | undefined {
  if (!('holder' in finding) || !finding.holder) return undefined;
  const { description, chain = [description], through } = finding.holder;
  const held = finding.resource === 'block' ? 'this memory' : `this ${finding.resource}`;
  return [...chain.map(oneLine), through > 0 ? `${held}, through ${count(through, 'block')}` : held];
}

function toPageBug(bug: Bug, context: Context): PageBug {
  const { finding, places, parts } = bug;
  const { rootDir, findExcerpt, testIndexes } = context;
  const { summary, stacks, remarks } = diagnose(finding);
  const ofTest = sourceOfTest(finding, places[0], findExcerpt);
  const suppressions = needsAttention(bug) ? membersOf(finding).flatMap(({ suppression }) => suppression ?? []) : [];
  return {
    rule: ruleOf(finding),
    fingerprint: finding.fingerprint,
    tone: finding.verdict === 'fails' ? 'fault' : isWorthAWarning(bug) ? 'warning' : 'quiet',
    excuse: EXCUSES[finding.verdict],
    headline: summary,
    site: describeSite(bug, rootDir) ?? '',
    holders: chainOf(finding),
    stacks: [
      ...stacks.flatMap((stack) => toPageStack(stack, UNTITLED[finding.kind] ?? 'Allocated', context)),
      ...(ofTest ? [{ title: 'Test', source: toPageSource(ofTest, rootDir), rows: [] }] : []),
    ],
    dump: finding.kind === 'misuse' ? toPageDump(finding) : undefined,
    remarks: [
      ...remarks,
      ...(finding.kind === 'growth' ? [explainGrowth(finding)] : []),
      ...adviseOnLines(stacks[0]?.stack),
    ],
    suppressions: [...new Set(suppressions)],
    parts: parts.map((part) => {
      const own = diagnose(part.finding).summary;
      return { test: testIndexes.get(part.place.test) as number, headline: own === summary ? undefined : own };
    }),
  };
}

export function toPageBugs(report: Report, bugs: Bug[], testIndexes: Map<TestRecord, number>): PageBug[] {
  const excerpts = new Map(report.excerpts.map((excerpt) => [excerptKey(excerpt), excerpt]));
  const findExcerpt: FindExcerpt = (location) => excerpts.get(excerptKey(location));
  return bugs.map((bug) => toPageBug(bug, { rootDir: report.rootDir, findExcerpt, testIndexes }));
}
