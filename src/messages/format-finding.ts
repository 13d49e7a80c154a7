import { basename } from 'node:path';
import type { Finding, Stack } from '../records/finding';
import { diagnose, type TitledStack } from './diagnose';
import { formatStack } from './format-stack';
import { libraryOf, ownFrame, sourcePlace } from './frames';
import { formatExcerpt, readExcerpt } from './source-excerpt';
import { indent, oneLine, paragraphs } from './words';

const ROWS_OF_FIRST_STACK = 12;
const ROWS_OF_OTHER_STACKS = 6;

function formatTitled({ title, stack }: TitledStack, isFirst: boolean, rootDir: string): string[] {
  const place = isFirst ? sourcePlace(stack) : undefined;
  const excerpt = place && readExcerpt(place);
  const body = paragraphs(
    excerpt ? formatExcerpt(excerpt) : [],
    formatStack(stack, rootDir, isFirst ? ROWS_OF_FIRST_STACK : ROWS_OF_OTHER_STACKS),
  );
  return [...(title ? [`${oneLine(title)}:`] : []), ...indent(body)];
}

/** Says how to get source lines, where the binary that matters gave none. */
export function adviseOnLines(stack: Stack | undefined): string[] {
  const frame = stack && ownFrame(stack);
  if (!frame || stack.frames.some((other) => other.file && !libraryOf(other))) return [];
  const binary = oneLine(basename(frame.module));
  return frame.function
    ? [`${binary} gave no source lines. To get them, build it with -g and have addr2line on the PATH.`]
    : [`${binary} is stripped. To get names and source lines, build it with -g and do not strip it.`];
}

/** The whole diagnosis of one finding, as plain text of bounded length. */
export function formatFinding(finding: Finding, { rootDir }: { rootDir: string }): string {
  const { headline, stacks, remarks } = diagnose(finding);
  const suppressible = finding.verdict === 'fails' && finding.suppression;
  return paragraphs(
    [headline],
    ...stacks.map((titled, index) => formatTitled(titled, index === 0, rootDir)),
    [...remarks, ...adviseOnLines(stacks[0]?.stack)],
    suppressible ? [`If this is intended, add to mpatrol.supp:  ${oneLine(suppressible)}`] : [],
  ).join('\n');
}
