import type { Finding, Stack } from '../records/finding';
import { sumAmounts } from '../records/run';
import { adviseOnLines } from './advise-on-lines';
import { diagnose, type TitledStack } from './diagnose';
import { formatStack, sourceLocation } from './frames';
import { joinByHolder, type Joined } from './join-by-holder';
import { formatExcerpt, readExcerpt } from './source-excerpt';
import { count, indent, oneLine, paragraphs } from './words';

const ROWS_OF_FIRST_STACK = 12;
const ROWS_OF_OTHER_STACKS = 6;
const MOST_OFFERED = 5;

function formatTitled({ title, stack }: TitledStack, rows: number, source: string[], rootDir: string): string[] {
  const body = paragraphs(source, formatStack(stack, rootDir, rows));
  return [...(title ? [`${oneLine(title)}:`] : []), ...indent(body)];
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
  const lines = [finding, ...(finding.others ?? [])].flatMap(({ suppression }) => suppression ?? []);
  const offered = finding.verdict === 'fails' ? [...new Set(lines)].slice(0, MOST_OFFERED) : [];
  return paragraphs(
    [headline, ...indent(heldBy ? [heldBy] : [])],
    first ? formatTitled(first, ROWS_OF_FIRST_STACK, isNew(source.join('\n')) ? source : [], rootDir) : [],
    ...others.map((titled) => formatTitled(titled, ROWS_OF_OTHER_STACKS, [], rootDir)),
    [...remarks, ...adviseOnLines(first?.stack)].filter(isNew),
    offered.map((line) => `If this is intended, add to mpatrol.supp:  ${oneLine(line)}`),
  ).join('\n');
}

/** For all the failures of one test. With Jest's own lines around them, they stay under 10 kB. */
const MOST_BYTES = 7000;

function summarize(rest: Finding[]): string {
  const { blocks, bytes } = sumAmounts(rest.filter((finding) => 'holds' in finding));
  const leaked = blocks > 0 ? `, with ${count(bytes, 'byte')} in ${count(blocks, 'block')}` : '';
  return `Native findings not shown here: ${rest.length} more${leaked}. The option reports: ['html'] lists them all.`;
}

/** Keeps the end, where the line for the suppressions file is. */
function cutMiddle(text: string): string {
  const bytes = Buffer.from(text);
  if (bytes.length <= MOST_BYTES) return text;
  return `${bytes.subarray(0, MOST_BYTES - 1000).toString()}\n…\n${bytes.subarray(-990).toString()}`;
}

/** A message for each finding as far as there is room, then one for all the rest. */
export function formatFailures(all: Finding[], rootDir: string): string[] {
  const findings = joinByHolder(all);
  const messages: string[] = [];
  const said = new Set<string>();
  let room = MOST_BYTES;
  for (const [index, finding] of findings.entries()) {
    const message = cutMiddle(formatFinding(finding, { rootDir, said }));
    room -= Buffer.byteLength(message);
    if (room < 0 && index > 0) return [...messages, summarize(findings.slice(index))];
    messages.push(message);
  }
  return messages;
}
