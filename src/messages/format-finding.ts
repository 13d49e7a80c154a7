import type { Finding, Stack } from '../records/finding';
import { sumAmounts } from '../records/run';
import { adviseOnLines } from './advise-on-lines';
import { diagnose, type TitledStack } from './diagnose';
import { formatStack } from './format-stack';
import { formatFrame, formatSite, sourceLocation } from './frames';
import { joinFindings, membersOf, type Joined } from './join-findings';
import { ownFrame } from './libraries';
import { formatExcerpt, readExcerpt } from './source-excerpt';
import { count, indent, oneLine, paragraphs } from './words';

const ROWS_OF_FIRST_STACK = 12;
const ROWS_OF_OTHER_STACKS = 6;
const MOST_OFFERED = 5;

function titled(title: string | undefined, body: string[]): string[] {
  return [...(title ? [`${oneLine(title)}:`] : []), ...indent(body)];
}

/** A further stack ends where it joins the first, but keeps its rows as far as the addon's own code. */
function formatFurther({ title, stack }: TitledStack, first: Stack, rootDir: string): string[] {
  const firstRows = formatStack(
    stack.calledFrom ? { ...first, through: [] } : { frames: first.frames },
    rootDir,
    ROWS_OF_FIRST_STACK,
  );
  const rows = formatStack(stack.calledFrom ? { ...stack, through: [] } : stack, rootDir, ROWS_OF_OTHER_STACKS);
  const site = ownFrame(stack);
  const kept =
    1 +
    Math.max(
      0,
      rows.findIndex((row) => site && row.includes(formatFrame(site, rootDir))),
    );
  for (let shared = 1; rows.length > kept && rows.at(-1) === firstRows.at(-shared); shared++) rows.pop();
  return titled(title, rows);
}

function formatEffect({ title = '', stack }: TitledStack, rootDir: string): string[] {
  const site = formatSite(stack, rootDir);
  return [oneLine(title), ...indent(site ? [`in ${site}`] : [])];
}

/** Each member needs its own: a suppression of the cause alone would leave its effects to fail the test. */
export function offeredLines(finding: Joined): string[] {
  const lines = membersOf(finding).flatMap(({ suppression }) => suppression ?? []);
  return finding.verdict === 'fails' ? [...new Set(lines)].slice(0, MOST_OFFERED) : [];
}

function formatSource(stack: Stack | undefined): string[] {
  const location = stack && sourceLocation(stack);
  const excerpt = location && readExcerpt(location);
  return excerpt ? formatExcerpt(excerpt) : [];
}

/**
 * The whole diagnosis of one finding, as plain text of bounded length.
 * Findings that are shown together share `said`, so that each remark and each piece of source comes once.
 */
export function formatFinding(
  finding: Joined,
  { rootDir, said = new Set() }: { rootDir: string; said?: Set<string> },
): string {
  const isNew = (text: string): boolean => !said.has(text) && Boolean(said.add(text));
  const { headline, heldBy, stacks, remarks } = diagnose(finding);
  const [first, ...others] = stacks;
  const source = formatSource(first?.stack);
  const rows = first ? formatStack(first.stack, rootDir, ROWS_OF_FIRST_STACK) : [];
  return paragraphs(
    [headline, ...indent(heldBy ? [heldBy] : [])],
    titled(first?.title, paragraphs(isNew(source.join('\n')) ? source : [], rows)),
    ...others
      .filter(({ isEffect }) => !isEffect)
      .map((other) => formatFurther(other, first?.stack ?? { frames: [] }, rootDir)),
    others.filter(({ isEffect }) => isEffect).flatMap((effect) => formatEffect(effect, rootDir)),
    [...remarks, ...adviseOnLines(first?.stack)].filter(isNew),
    offeredLines(finding).map((line) => `If this is intended, add to mpatrol.supp:  ${oneLine(line)}`),
  ).join('\n');
}

/** For all the failures of one test. With Jest's own lines around them, they stay under 10 kB. */
const MOST_BYTES = 7000;

function summarize(rest: Finding[]): string {
  const { blocks, bytes } = sumAmounts(
    rest.flatMap((finding) => ('holds' in finding ? [finding, ...finding.holds] : [])),
  );
  const leaked = blocks > 0 ? `, with ${count(bytes, 'byte')} in ${count(blocks, 'block')}` : '';
  return `Native findings not shown here: ${rest.length} more${leaked}. The option reports: ['html'] lists them all.`;
}

/** Keeps the end, where the line for the suppressions file is. */
function cutMiddle(text: string): string {
  const bytes = Buffer.from(text);
  if (bytes.length <= MOST_BYTES) return text;
  return `${bytes.subarray(0, MOST_BYTES - 1000).toString()}\n…\n${bytes.subarray(-990).toString()}`;
}

export interface Explained {
  /** Absent for the message that stands for all the rest. */
  finding?: Joined;
  message: string;
}

/** A message for each bug as far as there is room, then one for all the rest. */
export function explainFailures(all: Finding[], rootDir: string): Explained[] {
  const findings = joinFindings(all);
  const explained: Explained[] = [];
  const said = new Set<string>();
  let room = MOST_BYTES;
  for (const [index, finding] of findings.entries()) {
    const message = cutMiddle(formatFinding(finding, { rootDir, said }));
    room -= Buffer.byteLength(message);
    if (room < 0 && index > 0) return [...explained, { message: summarize(findings.slice(index)) }];
    explained.push({ finding, message });
  }
  return explained;
}

export function formatFailures(all: Finding[], rootDir: string): string[] {
  return explainFailures(all, rootDir).map(({ message }) => message);
}
