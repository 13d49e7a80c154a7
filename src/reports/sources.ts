// Which lines of source are shown for a finding. One choice serves for reading them and for finding them in a report.
import { diagnose } from '../messages/diagnose';
import { sourceLocation } from '../messages/frames';
import { excerptKey, readExcerpt, readLines, type SourceExcerpt } from '../messages/source-excerpt';
import type { Finding, Stack } from '../records/finding';
import type { FileRecord, Place } from '../records/run';
import { usersLines } from '../records/shares';
import { allPlaces, type Located } from './places';
import type { Report } from './report';

export type FindExcerpt = (location: { file: string; line: number }) => SourceExcerpt | undefined;

/** The native line or, where there is none or its file is not at hand, the JavaScript line behind it. */
export function sourceOfStack(stack: Stack, find: FindExcerpt): SourceExcerpt | undefined {
  const location = sourceLocation(stack);
  return (location && find(location)) ?? (stack.calledFrom && find(stack.calledFrom));
}

const firstStackOf = (finding: Finding): Stack => diagnose(finding).stacks[0]?.stack ?? { frames: [] };

function callIn({ path }: FileRecord, stack: Stack): number | undefined {
  return usersLines(stack).findLast(({ file }) => file === path)?.line;
}

/** For a finding whose first stack shows neither a native line nor one of the test file. */
export function sourceOfTest(finding: Finding, { file, test }: Located, find: FindExcerpt): SourceExcerpt | undefined {
  const stack = firstStackOf(finding);
  const shown = sourceOfStack(stack, find)?.file;
  if (shown !== undefined && (shown === file.path || shown !== stack.calledFrom?.file)) return undefined;
  const line = callIn(file, stack) ?? test.line;
  return line === undefined ? undefined : find({ file: file.path, line });
}

function opensWithTitle(text: string, title: string): boolean {
  return [`'`, '"', '`'].some((quote) => {
    const argument = `${quote}${title}${quote},`;
    return text.includes(`(${argument}`) || text.trimStart().startsWith(argument);
  });
}

/** Each title is sought below that of its suite. One that the file computes is not found. */
function findDeclaration({ kind, titles, occurrence }: Place, lines: string[]): number | undefined {
  if (kind !== 'test' || occurrence > 0) return undefined;
  let found = 0;
  for (const title of titles) {
    const from = found;
    found = 1 + lines.findIndex((text, index) => index >= from && text.includes(title) && opensWithTitle(text, title));
    if (found === 0) return undefined;
  }
  return found;
}

function withTestLines(file: FileRecord): FileRecord {
  let lines: string[] | undefined;
  const tests = file.tests.map((test) => {
    const lacksCall = test.findings.some((finding) => callIn(file, firstStackOf(finding)) === undefined);
    const line = lacksCall && findDeclaration(test.place, (lines ??= readLines(file.path)));
    return line ? { ...test, line } : test;
  });
  return { ...file, tests };
}

/** Adds what a report needs to be rendered on a machine that lacks the source. */
export function withSources(run: Report): Report {
  const report = { ...run, files: run.files.map(withTestLines) };
  const excerpts = new Map<string, SourceExcerpt | undefined>();
  const read: FindExcerpt = ({ file, line }) => {
    const key = excerptKey({ file, line });
    if (!excerpts.has(key)) excerpts.set(key, readExcerpt({ file, line }));
    return excerpts.get(key);
  };
  for (const place of allPlaces(report)) {
    for (const finding of place.test.findings) {
      for (const { stack } of diagnose(finding).stacks) sourceOfStack(stack, read);
      sourceOfTest(finding, place, read);
    }
  }
  return { ...report, excerpts: [...excerpts.values()].flatMap((excerpt) => excerpt ?? []) };
}
