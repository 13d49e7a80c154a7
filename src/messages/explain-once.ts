// A run explains each bug in full under the first place that has it. The others get a few lines that stand alone.
import type { CalledFrom, Share, Stack } from '../records/finding';
import type { Place } from '../records/run';
import { lineKey, usersLines } from '../records/shares';
import { adviseOnFix } from './advise';
import { diagnose, notesOf, type TitledStack } from './diagnose';
import { offeredLines, type Explained } from './format-finding';
import { borrowerOf, formatFrame, formatLine, formatSite, stackKey, TELLING_FRAMES } from './frames';
import type { Joined } from './join-findings';
import { libraryOf } from './libraries';
import { count, displayPath, indent, listSome, oneLine } from './words';

const MOST_CALLERS = 3;

export interface Where {
  place: Place;
  path: string;
  rootDir: string;
}

/** What a leak holds varies with the test, and its headline counts that. */
function tellingStacks(finding: Joined, stacks: TitledStack[]): TitledStack[] {
  return finding.kind === 'misuse'
    ? stacks.filter(({ isEffect }) => !isEffect)
    : stacks.slice(0, 1).map(({ stack }) => ({ stack }));
}

/** The innermost lines of the addon's own. Further out, one leak may be reached in many ways. */
function siteKey(stack: Stack): string {
  const own = stack.frames.filter((frame) => !libraryOf(frame));
  return stackKey({ ...stack, frames: (own.length > 0 ? own : stack.frames).slice(0, TELLING_FRAMES) });
}

/** Equal where one explanation is true of both, apart from amounts, JavaScript lines and notes. */
function explanationKey(finding: Joined, telling: TitledStack[], heldBy: string | undefined): string {
  const stacks = telling.map(({ stack }) => stack);
  const where = finding.kind === 'misuse' ? [finding.operation, ...stacks.map(stackKey)] : stacks.map(siteKey);
  const effects = (finding.effects ?? []).map(({ fingerprint }) => fingerprint);
  return JSON.stringify([finding.kind, finding.fingerprint, heldBy, where, effects, adviseOnFix(finding)]);
}

/** Where most of a leak's bytes were allocated, if that is not its own site. */
function largestPartOf(finding: Joined): string | undefined {
  if (!('holds' in finding)) return undefined;
  const [largest] = [...finding.holds, ...(finding.others ?? [])].toSorted((a, b) => b.bytes - a.bytes);
  return largest && largest.bytes > finding.bytes ? siteKey(largest.stack) : undefined;
}

/** Each with the innermost line that it does not share with all the others. */
function listShares(shares: Share[], unit: string, rootDir: string): string[] {
  const isCommon = (line: CalledFrom): boolean =>
    shares.every(({ lines }) => lines.length === 0 || lines.some((other) => lineKey(other) === lineKey(line)));
  return shares.flatMap(({ lines, blocks, bytes }) => {
    const line = lines.find((each) => !isCommon(each)) ?? lines[0];
    return line ? `${formatLine(line, rootDir)} (${bytes > 0 ? count(bytes, 'byte') : count(blocks, unit)})` : [];
  });
}

/** `said` has the JavaScript lines that earlier stacks have named. */
function describeStack(finding: Joined, { title, stack }: TitledStack, said: Set<string>, rootDir: string): string {
  const borrower = finding.kind === 'misuse' && stack === finding.borrowed?.stack ? borrowerOf(finding) : undefined;
  const site = borrower?.function ? formatFrame(borrower, rootDir) : formatSite(stack, rootDir);
  const own = usersLines(stack).map((line) => formatLine(line, rootDir));
  const lines = stack.shares
    ? listShares(stack.shares, stack.unit ?? 'block', rootDir)
    : [...own.slice(0, 1), ...own.slice(-1)].filter((line) => !said.has(line) && said.add(line));
  const parts = [site && `in ${site}`, lines.length > 0 && `called from ${listSome(lines, MOST_CALLERS)}`].filter(
    Boolean,
  );
  return parts.length === 0 ? '' : [title, parts.join(', ')].filter(Boolean).join(title?.includes(',') ? ', ' : ' ');
}

export class Explanations {
  readonly #first = new Map<string, Where & { notes: string[]; offered: string[]; parts: Set<string | undefined> }>();

  /** Gives the text to show. Call it only for a message that is shown, in the order that they are. */
  shorten({ finding, message }: Explained, where: Where): string {
    // A budget is one test's own.
    if (!finding || finding.kind === 'budget') return message;
    const { headline, heldBy, stacks: all } = diagnose(finding);
    const telling = tellingStacks(finding, all);
    const key = explanationKey(finding, telling, heldBy);
    const first = this.#first.get(key);
    const [offered, part] = [offeredLines(finding), largestPartOf(finding)];
    if (!first) this.#first.set(key, { ...where, notes: notesOf(finding), offered, parts: new Set([part]) });
    if (!first || first.place === where.place) return message;
    if (part !== undefined && !first.parts.has(part)) {
      first.parts.add(part);
      return message;
    }

    const { rootDir } = where;
    const said = new Set<string>();
    const stacks = telling.map((stack) => describeStack(finding, stack, said, rootDir));
    const pointer = `Explained in full where it first fails, in ${oneLine(displayPath(first.path, rootDir))}.`;
    const suppressions = offered
      .filter((line) => offered.length === 1 || !first.offered.includes(line))
      .map((line) => `Suppression: ${oneLine(line)}`);
    const notes = notesOf(finding).filter((note) => !first.notes.includes(note));
    const located = [...stacks, heldBy].filter(Boolean).join('; ');
    const lines = [
      ...(located ? [oneLine(located)] : []),
      ...[...notes, pointer, ...suppressions].join(' ').split('\n'),
    ];
    const short = [headline, ...indent(lines)].join('\n');
    return short.split('\n').length < message.split('\n').length ? short : message;
  }
}
