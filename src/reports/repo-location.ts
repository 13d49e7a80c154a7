import { relative } from 'node:path';
import { diagnose } from '../messages/diagnose';
import { formatStack } from '../messages/format-stack';
import { formatFrame, formatLine } from '../messages/frames';
import { libraryOf } from '../messages/libraries';
import { indent, isInside, paragraphs } from '../messages/words';
import type { Stack } from '../records/finding';
import { usersLines } from '../records/shares';
import { describePlaces, type Bug } from './bugs';
import type { Report } from './report';

export interface RepoLocation {
  /** Relative to the top of the repository. */
  path: string;
  line?: number;
}

/** A line of a stack, with its words. */
export interface Step extends RepoLocation {
  label: string;
}

const ROWS_OF_STACK = 8;

/** The path as a code host knows it, or `undefined` for a file that is not in the repository. */
export function repoPath(file: string, { repoRoot }: Report): string | undefined {
  const path = relative(repoRoot, file);
  return isInside(repoRoot, file) && !path.split('/').includes('node_modules') ? path : undefined;
}

/** The lines of a stack that the user wrote and a code host has, innermost first. */
export function stepsInRepo(stack: Stack, report: Report): Step[] {
  const { repoRoot } = report;
  const lines = [
    ...stack.frames.flatMap((frame) => (libraryOf(frame) ? [] : { ...frame, label: formatFrame(frame, repoRoot) })),
    ...usersLines(stack).map((line) => ({ ...line, label: formatLine(line, repoRoot) })),
  ];
  return lines.flatMap(({ file, line, label }) => {
    const path = file && repoPath(file, report);
    return path ? { path, line, label } : [];
  });
}

/** Where to pin a bug: on its native line, else on the JavaScript line behind it, else on its test file. */
export function locateInRepo({ finding, places }: Bug, report: Report): RepoLocation {
  const stacks = diagnose(finding).stacks.map(({ stack }) => stack);
  const [step] = [
    ...stacks.flatMap(({ frames }) => stepsInRepo({ frames }, report)),
    ...stacks.flatMap(({ calledFrom }) => stepsInRepo({ frames: [], calledFrom }, report)),
  ];
  return step ?? { path: relative(report.repoRoot, places[0].file.path) };
}

/** The text beside that line. It needs no code frame, and must name the tests. */
export function explainInRepo(bug: Bug, { repoRoot }: Report): string {
  const { headline, heldBy, stacks, remarks } = diagnose(bug.finding);
  return paragraphs(
    [headline, ...indent(heldBy ? [heldBy] : [])],
    ...stacks.map(({ title, stack }) => [
      ...(title ? [`${title}:`] : []),
      ...indent(formatStack(stack, repoRoot, ROWS_OF_STACK)),
    ]),
    [...remarks, `Found in ${describePlaces(bug, repoRoot)}`],
  ).join('\n');
}
