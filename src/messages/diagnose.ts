import type { MisuseCode } from '../records/codes';
import {
  isOutOfHeap,
  type BlockGroup,
  type BudgetFinding,
  type Finding,
  type LeakFinding,
  type MisuseFinding,
} from '../records/finding';
import { sumAmounts, type Amount } from '../records/run';
import { adviseOnFix } from './advise';
import { describeCrash } from './describe-crash';
import { handleNoun } from './describe-handles';
import { describeMisuse, wordingOf } from './describe-misuse';
import { describeUnreported } from './describe-unreported';
import type { ShownStack } from './format-stack';
import { membersOf, type Joined } from './join-findings';
import { clip, count, listAll, listSome, oneLine } from './words';

export interface TitledStack {
  /** Absent where the headline says what the stack is. */
  title?: string;
  stack: ShownStack;
  /** It shows what has followed from the bug, and its title says what that was. */
  isEffect?: true;
}

/** What every output says about a finding. The first stack is the one that leads to the fix. */
export interface Diagnosis {
  /** The kind of finding, then its summary. */
  headline: string;
  summary: string;
  /** The sentence on who holds retained memory. */
  heldBy?: string;
  stacks: TitledStack[];
  /** Sentences that follow the stacks. */
  remarks: string[];
}

type Parts = Pick<Diagnosis, 'summary' | 'stacks'> & { kind: string; remarks?: string[] };

const MOST_GROUPS = 3;
const MOST_EFFECTS = 4;
const MOST_PATHS = 5;
/** A longer chain to a holder is a list, whose length says nothing. */
const LONGEST_CHAIN = 16;
const LONGEST_PATH = 200;

/** `1010 bytes lost in 10 blocks of 101 bytes, from malloc`, where `state` is `lost`. */
function describeGroup(group: BlockGroup, state?: string): string {
  const stated = state ? ` ${state}` : '';
  const from = `, from ${group.allocator}`;
  if (group.resource === 'handle') return `${count(group.blocks, handleNoun(group.allocator))}${stated}${from}`;
  if (group.resource === 'descriptor') {
    const paths = (group.paths ?? []).map((path) => clip(path, LONGEST_PATH));
    const listed = paths.length > 0 ? `: ${listSome(paths, MOST_PATHS)}` : '';
    return `${count(group.blocks, 'file descriptor')} left open${from}${listed}`;
  }
  if (group.resource === 'mapping') {
    const mappings = count(group.blocks, 'mapping');
    if (group.blocks === 0) return `${count(group.bytes, 'more byte')} resident in the addon's own mappings${from}`;
    return `${group.bytes > 0 ? `${count(group.bytes, 'byte')} resident in ${mappings}` : mappings + stated}${from}`;
  }
  const each = group.blocks > 1 && group.blockSize !== undefined ? ` of ${count(group.blockSize, 'byte')}` : '';
  return `${count(group.bytes, 'byte')}${stated} in ${count(group.blocks, 'block')}${each}${from}`;
}

function stackOf({ stack, shares, resource }: BlockGroup, unit: string = resource): ShownStack {
  return shares ? { ...stack, shares, unit } : stack;
}

function largestGroups(groups: BlockGroup[], title: (group: BlockGroup) => string): Pick<Parts, 'stacks' | 'remarks'> {
  const sorted = groups.toSorted((a, b) => b.bytes - a.bytes);
  const rest = sorted.slice(MOST_GROUPS);
  const restBytes = rest.reduce((sum, { bytes }) => sum + bytes, 0);
  return {
    stacks: sorted.slice(0, MOST_GROUPS).map((group) => ({ title: title(group), stack: stackOf(group) })),
    remarks: rest.length > 0 ? [`And ${count(restBytes, 'byte')} from ${count(rest.length, 'more site')}.`] : [],
  };
}

function diagnoseMisuse(finding: MisuseFinding): Parts {
  const isSecondFree = finding.code === 'PRVFRD';
  const access = { read: 'Read', write: 'Written', release: isSecondFree ? 'Freed again' : 'Released', call: 'Called' };
  const titles = wordingOf(finding)?.titles;
  const { pinpointed } = finding;
  const rerun = pinpointed?.elsewhere === undefined ? '' : `, where ${pinpointed.elsewhere} did the same damage`;
  const stacks = [
    { title: (titles?.access ?? access[finding.access]) + rerun, stack: pinpointed?.stack ?? finding.accessStack },
    { title: 'Borrowed', stack: finding.borrowed?.stack },
    { title: titles?.allocation ?? 'Allocated', stack: finding.allocationStack },
    { title: titles?.free ?? (isSecondFree ? 'First freed' : 'Freed'), stack: finding.freeStack },
  ];
  return {
    kind: finding.borrowed?.lingers ? 'Native work may use freed memory' : `Native memory misuse [${finding.code}]`,
    summary: describeMisuse(finding),
    stacks: stacks.flatMap(({ title, stack }) => (stack?.frames.length || stack?.calledFrom ? { title, stack } : [])),
  };
}

function describeBudget({ measure, actual, limit }: BudgetFinding): string {
  const unit = measure === 'blocks' ? 'block' : 'byte';
  const what = measure === 'peakBytes' ? 'alive at the peak' : 'allocated';
  return `${count(actual, unit)} ${what}, where the limit is ${count(limit, unit)}`;
}

function amountOf(groups: BlockGroup[], resource: BlockGroup['resource']): Amount {
  return sumAmounts(groups.filter((group) => group.resource === resource));
}

/** All that is lost, with what only the lost blocks or handles hold. */
function describeLeak(finding: LeakFinding): string {
  const { kind, resource, blocks, allocator, holds, closesCycle } = finding;
  const memory = amountOf(holds, 'block');
  const handles = amountOf(holds, 'handle').blocks;
  const isOneSum = resource === 'block' && !closesCycle && memory.blocks > 0;
  const allocators = new Set(
    [finding, ...holds].flatMap((group) => (group.resource === 'block' ? group.allocator : [])),
  );
  const all = {
    ...finding,
    ...sumAmounts([finding, memory]),
    blockSize: undefined,
    allocator: listAll([...allocators]),
  };
  const own = closesCycle
    ? `${count(blocks, 'strong reference')} lost in a cycle, from ${allocator}`
    : describeGroup(isOneSum ? all : finding, kind);
  const held = [
    memory.blocks > 0 && !isOneSum ? `${count(memory.bytes, 'byte')} in ${count(memory.blocks, 'block')}` : [],
    handles > 0 ? count(handles, resource === 'handle' ? 'other handle' : 'handle') : [],
  ].flat();
  return held.length > 0 ? `${own}, with ${held.join(' and ')}` : own;
}

function diagnoseKind(finding: Joined): Parts {
  switch (finding.kind) {
    case 'lost':
    case 'retained': {
      const held = largestGroups(finding.holds, (group) => `Held only by the above: ${describeGroup(group)}`);
      const subject = { block: 'memory', handle: 'handle', descriptor: 'descriptor', mapping: 'mapping' };
      const state = finding.kind === 'lost' ? 'leak' : 'still in use';
      const isPartOfSum = finding.resource === 'block' && amountOf(finding.holds, 'block').blocks > 0;
      const title = isPartOfSum && { title: `Of that, ${describeGroup(finding, finding.kind)}` };
      return {
        kind: `Native ${finding.closesCycle ? 'memory' : subject[finding.resource]} ${state}`,
        summary: describeLeak(finding),
        stacks: [{ ...title, stack: stackOf(finding) }, ...held.stacks],
        remarks: held.remarks,
      };
    }
    case 'growth': {
      const perRun =
        finding.resource === 'block' || (finding.resource === 'mapping' && finding.bytes > 0)
          ? count(Math.round(finding.bytesPerRun), 'byte')
          : count(
              Number((finding.blocks / finding.runs).toFixed(2)),
              finding.resource === 'handle' ? handleNoun(finding.allocator) : finding.resource,
            );
      return {
        kind: 'Native memory growth',
        summary: `${perRun} per run over ${count(finding.runs, 'run')}; ${describeGroup(finding, 'retained')}`,
        stacks: [{ stack: stackOf(finding) }],
      };
    }
    case 'unreported':
      return {
        kind: 'Native memory unreported',
        summary: describeUnreported(finding),
        stacks: [{ stack: stackOf(finding, 'object') }],
      };
    case 'misuse':
      return diagnoseMisuse(finding);
    case 'crash':
      if (isOutOfHeap(finding))
        return { kind: 'JavaScript heap out of memory', summary: describeCrash(finding), stacks: [] };
      return { kind: 'Native crash', summary: describeCrash(finding), stacks: [{ stack: finding.stack }] };
    case 'budget':
      return {
        kind: 'Native memory over budget',
        summary: (membersOf(finding) as BudgetFinding[]).map(describeBudget).join('; '),
        ...largestGroups(finding.heaviest, (group) => describeGroup(group)),
      };
  }
}

function describeHolder(finding: Finding): string | undefined {
  const holder = 'holder' in finding ? finding.holder : undefined;
  const through =
    holder?.through && holder.through <= LONGEST_CHAIN ? `, through ${count(holder.through, 'block')}` : '';
  return holder && oneLine(`Held by ${holder.description}${through}`);
}

/** Each has one stack, since the cause shows where the block came from. */
function diagnoseEffects(effects: Finding[]): Required<Pick<Parts, 'stacks' | 'remarks'>> {
  const rest = effects.length - MOST_EFFECTS;
  const stacks = effects.slice(0, MOST_EFFECTS).map((effect): TitledStack => {
    const {
      summary,
      stacks: [first],
    } = diagnoseKind(effect);
    const label = effect.kind === 'misuse' ? `[${effect.code}]` : 'Native crash:';
    const stack = effect.kind === 'misuse' ? (effect.pinpointed?.stack ?? effect.accessStack) : first?.stack;
    return { title: `Then ${label} ${summary}`, stack: stack ?? { frames: [] }, isEffect: true };
  });
  return { stacks, remarks: rest > 0 ? [`It led to ${count(rest, 'more bad access', 'more bad accesses')}.`] : [] };
}

/** Its own, and those of its effects. */
export function notesOf(finding: Joined): string[] {
  return [...new Set([finding, ...(finding.effects ?? [])].flatMap(({ notes = [] }) => notes))];
}

export function diagnose(finding: Joined): Diagnosis {
  const { kind, summary: own, stacks, remarks = [] } = diagnoseKind(finding);
  const { others = [] } = finding;
  const { blocks, bytes } = sumAmounts(others);
  const more = `; and ${bytes > 0 ? count(bytes, 'byte') : count(blocks, 'handle')} from ${count(others.length, 'more site')}`;
  const summary = others.length > 0 ? own + more : own;
  const alongside = largestGroups(others, (group) => `With the same holder: ${describeGroup(group)}`);
  const heldBy = describeHolder(finding);
  const effects = diagnoseEffects((finding.kind !== 'budget' && finding.effects) || []);
  return {
    headline: oneLine(`${kind}: ${summary}`),
    summary: oneLine(summary),
    ...(heldBy && { heldBy }),
    stacks: [...stacks, ...alongside.stacks, ...effects.stacks],
    remarks: [
      ...remarks,
      ...(alongside.remarks ?? []),
      ...effects.remarks,
      ...adviseOnFix(finding),
      ...notesOf(finding),
    ],
  };
}

export type RuleId = MisuseCode | Exclude<Finding['kind'], 'misuse'>;

/** A short name for each kind of finding, for headings. */
export const RULE_TITLES: Record<RuleId, string> = {
  lost: 'Lost native memory or handle',
  retained: 'Retained native memory or handle',
  growth: 'Native memory that keeps growing',
  unreported: 'Native memory that V8 was not told of',
  crash: 'Native crash',
  budget: 'Allocations over budget',
  ALLOVF: 'Write outside a block',
  FRDCOR: 'Write to a freed block',
  FRDOPN: 'Memory or string call on a freed block',
  HSCOPE: 'Misuse of a handle scope',
  ILLMEM: 'Read outside a live block',
  INCOMP: 'Mismatched release',
  MISMAT: 'Free of a pointer into a block',
  NOTALL: 'Free of what was never allocated',
  PRVFRD: 'Double free',
  RNGOVF: "Memory call across a block's edge",
  RNGOVL: 'Overlapping copy',
  STROVF: "String call across a block's edge",
  THREAD: 'Node-API call on the wrong thread',
  UNINIT: 'Use of bytes that were never written',
};

export function ruleOf(finding: Finding): RuleId {
  return finding.kind === 'misuse' ? finding.code : finding.kind;
}
