import type { Finding, Stack } from '../records/finding';
import { adviseOnLines } from './advise';
import { diagnose, type TitledStack } from './diagnose';
import { formatStack } from './format-stack';
import { sourcePlace } from './frames';
import { formatExcerpt, readExcerpt } from './source-excerpt';
import { indent, oneLine, paragraphs } from './words';

const ROWS_OF_FIRST_STACK = 12;
const ROWS_OF_OTHER_STACKS = 6;

function formatTitled({ title, stack }: TitledStack, rows: number, source: string[], rootDir: string): string[] {
  const body = paragraphs(source, formatStack(stack, rootDir, rows));
  return [...(title ? [`${oneLine(title)}:`] : []), ...indent(body)];
}

function formatSource(stack: Stack | undefined): string[] {
  const place = stack && sourcePlace(stack);
  const excerpt = place && readExcerpt(place);
  return excerpt ? formatExcerpt(excerpt) : [];
}

/**
 * The whole diagnosis of one finding, as plain text of bounded length.
 * Findings that are shown together share `said`, so that each remark and each piece of source comes once.
 */
export function formatFinding(
  finding: Finding,
  { rootDir, said = new Set() }: { rootDir: string; said?: Set<string> },
): string {
  const isNew = (text: string): boolean => !said.has(text) && Boolean(said.add(text));
  const { headline, stacks, remarks } = diagnose(finding);
  const [first, ...others] = stacks;
  const source = formatSource(first?.stack);
  const suppressible = finding.verdict === 'fails' && finding.suppression;
  return paragraphs(
    [headline],
    first ? formatTitled(first, ROWS_OF_FIRST_STACK, isNew(source.join('\n')) ? source : [], rootDir) : [],
    ...others.map((titled) => formatTitled(titled, ROWS_OF_OTHER_STACKS, [], rootDir)),
    [...remarks, ...adviseOnLines(first?.stack)].filter(isNew),
    suppressible ? [`If this is intended, add to mpatrol.supp:  ${oneLine(suppressible)}`] : [],
  ).join('\n');
}
