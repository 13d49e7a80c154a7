// A run explains each bug in full under the first place that has it. The others get a few lines that stand alone.
import type { Place } from '../records/run';
import { usersLines } from '../records/shares';
import { adviseOnFix } from './advise';
import { diagnose, notesOf, type TitledStack } from './diagnose';
import { offeredLines, type Explained } from './format-finding';
import { borrowerOf, formatFrame, formatLine, formatSite, stackKey } from './frames';
import type { Joined } from './join-findings';
import { displayPath, indent, listSome, oneLine } from './words';

const MOST_CALLERS = 3;

export interface Where {
  place: Place;
  path: string;
  rootDir: string;
}

/** What a leak holds varies with the test, and its headline counts that. */
function tellingStacks(finding: Joined): TitledStack[] {
  const { stacks } = diagnose(finding);
  return finding.kind === 'misuse'
    ? stacks.filter(({ isEffect }) => !isEffect)
    : stacks.slice(0, 1).map(({ stack }) => ({ stack }));
}

/** Equal where one explanation is true of both, apart from amounts, JavaScript lines and notes. */
function explanationKey(finding: Joined): string {
  const stacks = tellingStacks(finding).map(({ stack }) => stack);
  // Which function made a bad call matters as much as where, and a leak's fingerprint has that.
  const where =
    finding.kind === 'misuse'
      ? [finding.operation, ...stacks.map(({ frames }) => stackKey({ frames }))]
      : stacks.map((stack) => formatSite(stack, '/'));
  const effects = (finding.effects ?? []).map(({ fingerprint }) => fingerprint);
  const { heldBy } = diagnose(finding);
  return JSON.stringify([
    finding.kind,
    finding.fingerprint,
    heldBy,
    where,
    effects,
    adviseOnFix(finding),
    offeredLines(finding),
  ]);
}

/** `said` has the JavaScript lines that earlier stacks have named. */
function describeStack(finding: Joined, { title, stack }: TitledStack, said: Set<string>, rootDir: string): string {
  const borrower = finding.kind === 'misuse' && stack === finding.borrowed?.stack ? borrowerOf(finding) : undefined;
  const site = borrower?.function ? formatFrame(borrower, rootDir) : formatSite(stack, rootDir);
  const callers = (stack.shares ?? [{ lines: usersLines(stack) }]).flatMap(({ lines }) => [
    ...lines.slice(0, 1),
    ...lines.slice(-1),
  ]);
  const lines = callers.map((line) => formatLine(line, rootDir)).filter((line) => !said.has(line) && said.add(line));
  const parts = [site && `in ${site}`, lines.length > 0 && `called from ${listSome(lines, MOST_CALLERS)}`].filter(
    Boolean,
  );
  return parts.length === 0 ? '' : [title, parts.join(', ')].filter(Boolean).join(title?.includes(',') ? ', ' : ' ');
}

export class Explanations {
  readonly #first = new Map<string, Where & { notes: string[] }>();

  /** Gives the text to show. Call it only for a message that is shown, in the order that they are. */
  shorten({ finding, message }: Explained, where: Where): string {
    // A budget is one test's own.
    if (!finding || finding.kind === 'budget') return message;
    const key = explanationKey(finding);
    const first = this.#first.get(key);
    if (!first) this.#first.set(key, { ...where, notes: notesOf(finding) });
    if (!first || first.place === where.place) return message;

    const { rootDir } = where;
    const { headline, heldBy } = diagnose(finding);
    const said = new Set<string>();
    const stacks = tellingStacks(finding).map((stack) => describeStack(finding, stack, said, rootDir));
    const pointer = `Explained in full where it first fails, in ${oneLine(displayPath(first.path, rootDir))}.`;
    const offered = offeredLines(finding).map((line) => `Suppression: ${oneLine(line)}`);
    const notes = notesOf(finding).filter((note) => !first.notes.includes(note));
    const located = [...stacks, heldBy].filter(Boolean).join('; ');
    const lines = [
      ...(located ? [oneLine(located)] : []),
      ...[...notes, pointer, ...(offered.length === 1 ? offered : [])].join(' ').split('\n'),
    ];
    const short = [headline, ...indent(lines)].join('\n');
    return short.split('\n').length < message.split('\n').length ? short : message;
  }
}
