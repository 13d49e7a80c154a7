// The findings of one place that have one fix are shown as one. They are stored, suppressed and known one by one.
import { familyOf } from '../records/codes';
import type { Finding, GrowthFinding, LeakFinding, MisuseFinding, Stack } from '../records/finding';
import { groupBy } from '../records/group-by';
import { lineKey, usersLines } from '../records/shares';
import { stackKey } from './frames';
import { ownFrame } from './libraries';

type Held = LeakFinding | GrowthFinding;

/** The one that leads to the fix. */
export type Joined = Finding & {
  /** Smaller ones with the same holder. */
  others?: Held[];
  /** What has followed from it. */
  effects?: Finding[];
};

/** Equal for findings that are shown as one. */
export function holderKey(finding: Finding): string | undefined {
  const holder = 'holder' in finding ? finding.holder : undefined;
  return holder && `${finding.verdict} ${finding.kind} ${holder.description}`;
}

function joinByHolder(findings: Finding[]): Joined[] {
  return [...groupBy(findings, (finding) => holderKey(finding) ?? finding).values()].map((same) => {
    if (same.length === 1) return same[0];
    const [largest, ...others] = (same as Held[]).toSorted((a, b) => b.bytes - a.bytes);
    const notes = [...new Set(same.flatMap((finding) => finding.notes ?? []))];
    return { ...(largest as Held), notes, others };
  });
}

/** Equal for the stacks of one call from JavaScript: they have the same lines there, and begin in the same function. */
function callKey(stack: Stack | undefined): string | undefined {
  if (!stack?.calledFrom) return undefined;
  const entry = stack.frames.findLast(({ owner }) => owner === 'addon');
  return [...usersLines(stack).map(lineKey), stack.calledFrom.column, entry?.function ?? stack.method].join('\n');
}

const accessOf = ({ pinpointed, accessStack }: MisuseFinding): Stack | undefined => pinpointed?.stack ?? accessStack;

function inOneCall(a: Stack | undefined, b: Stack | undefined): boolean {
  return callKey(a) !== undefined && callKey(a) === callKey(b);
}

/** A record does not say which block it was, but one of the same size from the same lines has the same flaw. */
function onOneBlock(a: MisuseFinding, b: MisuseFinding): boolean {
  if (!a.block || !b.block || a.block.size !== b.block.size || a.block.freed !== b.block.freed) return false;
  const [made, alsoMade] = [a.allocationStack, b.allocationStack];
  if (!made?.frames.length) return !alsoMade?.frames.length && inOneCall(accessOf(a), accessOf(b));
  return stackKey(made) === stackKey(alsoMade) && callKey(made) === callKey(alsoMade);
}

function isAccess(finding: MisuseFinding): boolean {
  return ['ALLOVF', 'FRDCOR', 'ILLMEM'].includes(familyOf(finding));
}

function functionOf(stack: Stack | undefined): string | undefined {
  return stack && ownFrame(stack)?.function;
}

/** A copy is given its length, so one that goes beyond all that was written has a wrong length of its own. */
function copiesFurther(read: MisuseFinding, write: MisuseFinding): boolean {
  const endOf = ({ offset = 0, length = Infinity }: MisuseFinding): number => offset + length;
  return read.code === 'RNGOVF' && write.operation !== undefined && endOf(read) > endOf(write);
}

function misuseFollows(effect: MisuseFinding, cause: MisuseFinding): boolean {
  if (!isAccess(cause)) return false;
  if (!onOneBlock(effect, cause)) {
    // A length that was measured outside a live block is wrong, and so is the size of what that call then allocates.
    const isMeasure = cause.access === 'read' && /^(?:str|wcs)n?len$/.test(cause.operation ?? '');
    const isSizedByIt = effect.block?.freed === false && effect.block.size >= (cause.length ?? 0) - 1;
    return isMeasure && isAccess(effect) && isSizedByIt && inOneCall(cause.accessStack, effect.allocationStack);
  }
  if (cause.block?.freed) {
    const isStale = isAccess(effect) || effect.code === 'PRVFRD';
    return (
      isStale &&
      stackKey(effect.freeStack) === stackKey(cause.freeStack) &&
      stackKey(effect.borrowed?.stack) === stackKey(cause.borrowed?.stack)
    );
  }
  if (!isAccess(effect) || (effect.offset ?? 0) < 0 !== (cause.offset ?? 0) < 0) return false;
  const [access, earlier] = [accessOf(effect), accessOf(cause)];
  // Two functions that write past one block may each lack a check of their own.
  if (effect.access === 'write') return inOneCall(access, earlier) && functionOf(access) === functionOf(earlier);
  return inOneCall(access, earlier) || (cause.access === 'write' && !copiesFurther(effect, cause));
}

function follows(effect: Finding, cause: Finding): boolean {
  if (cause.kind !== 'misuse' || effect.verdict !== cause.verdict) return false;
  if (effect.kind === 'misuse') return misuseFollows(effect, cause);
  if (effect.kind !== 'crash' || cause.access !== 'read' || !cause.block) return false;
  return effect.detail === (cause.block.freed ? 'freedPointer' : 'guardPointer');
}

/**
 * Misuse is stored as it was found, and a write past a block is often found only after the read of what it wrote. A
 * crash is stored first, and happens last.
 */
function inOrderOfEvents(findings: Finding[]): Finding[] {
  const ordered: Finding[] = [];
  for (const finding of findings.filter(({ kind }) => kind !== 'crash')) {
    const isReadOfIt = (earlier: Finding): boolean =>
      earlier.kind === 'misuse' &&
      earlier.access === 'read' &&
      !earlier.block?.freed &&
      finding.kind === 'misuse' &&
      finding.access === 'write' &&
      !finding.accessStack?.frames.length &&
      follows(earlier, finding);
    const index = finding.kind === 'misuse' ? ordered.findIndex(isReadOfIt) : -1;
    ordered.splice(index < 0 ? ordered.length : index, 0, finding);
  }
  return [...ordered, ...findings.filter(({ kind }) => kind === 'crash')];
}

type Members = [cause: Joined, ...effects: Finding[]];

function findCause(finding: Finding, bugs: Members[]): Members | undefined {
  if (finding.kind === 'misuse' || finding.kind === 'crash')
    return bugs.find((known) => known.some((cause) => follows(finding, cause)));
  // Of the limits that one measurement exceeds, only the first lists the sites.
  const isFurtherLimit = finding.kind === 'budget' && finding.heaviest.length === 0;
  const last = bugs.at(-1);
  return isFurtherLimit && last?.[0].kind === 'budget' && last[0].verdict === finding.verdict ? last : undefined;
}

/** One for each bug, cause first. */
export function joinFindings(findings: Finding[]): Joined[] {
  const bugs: Members[] = [];
  for (const finding of inOrderOfEvents(joinByHolder(findings))) {
    const bug = findCause(finding, bugs);
    if (bug) bug.push(finding);
    else bugs.push([finding]);
  }
  return bugs.map(([cause, ...effects]) => (effects.length > 0 ? { ...cause, effects } : cause));
}

/** All that are shown as this one. */
export function membersOf(joined: Joined): Finding[] {
  return [joined, ...(joined.others ?? []), ...(joined.effects ?? [])];
}
