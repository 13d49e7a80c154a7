// The trial for cycles. V8 takes each strong reference for a root, so a cycle through one is never collected. Where only
// wrappers hold a reference, we tell V8 so: it is made weak, and each of those wrappers holds its object in its place.
// What a collection then takes was held by nothing but itself. All that lives gets its references back.
import createDebug from 'debug';
import { groupBy } from '../records/group-by';
import type { Binding } from './binding';
import { collectNow, finishCompiling } from './collector';
import type { Mark, RawCensus } from './raw';

const debug = createDebug('jest-mpatrol:cycles');

/** Each stage costs a collection. */
const MOST_STAGES = 3;
const MOST_FURTHER_COLLECTIONS = 4;

type Links = Map<number, [from: number, to: number][]>;

/** What stands in for the references while they are weak. */
const standIns: object[] = [];

/** Copies the pointers from wrappers to references into JavaScript. No object outlives this call in a local. */
function mirrorLinks(binding: Binding, { firstWrapper, references }: RawCensus, links: Links): void {
  const nodes = new Map<number, unknown[]>();
  const nodeOf = (number: number): unknown[] => nodes.get(number) ?? (nodes.set(number, []).get(number) as unknown[]);
  const byWrapper = new WeakMap<object, unknown[]>();
  standIns.push(byWrapper);
  for (const [from, own] of links) {
    for (const [, to] of own) nodeOf(from).push(nodeOf(to));
    const wrapper = from >= firstWrapper ? binding.objectInCensus(from) : undefined;
    // An object may have several finalizers.
    if (wrapper) byWrapper.set(wrapper, [nodeOf(from), byWrapper.get(wrapper)]);
    // Its finalizer is yet to run, and will need its references.
    else if (from >= firstWrapper) standIns.push(nodeOf(from));
  }
  // A weak reference counts too: with it, native code can still get at the cycle and break it.
  for (const { number, root } of references) {
    nodeOf(number).push(binding.objectInCensus(number));
    if (root !== 'wrapper' && root !== 'none') standIns.push(nodeOf(number));
  }
  // V8 may be compiling `nodeOf` on another thread, which keeps all that it captures.
  nodes.clear();
}

/** One site at a time, so that what dies shows which of them closes a cycle. */
function planStages({ references }: RawCensus): number[][] {
  const suspects = references.filter(({ isStrong, root }) => isStrong && root === 'wrapper');
  const bySite = [...groupBy(suspects, ({ site }) => site)].sort(([a], [b]) => a - b);
  const stages = bySite.map(([, same]) => same.map(({ number }) => number));
  return stages.length > MOST_STAGES ? [stages.splice(0, stages.length - MOST_STAGES + 1).flat(), ...stages] : stages;
}

class Trial {
  readonly #wrappers: Set<number>;
  readonly #strong: Set<number>;

  constructor(
    private readonly binding: Binding,
    { firstWrapper, size }: RawCensus,
    private readonly links: Links,
    suspects: number[],
  ) {
    this.#wrappers = new Set(Array.from({ length: size - firstWrapper }, (_, index) => firstWrapper + index));
    this.#strong = new Set(suspects);
  }

  /** Returns whether any of these references closes a cycle. */
  runStage(references: number[]): boolean {
    const tried = references.filter((number) => this.#strong.has(number));
    const dead = this.#collectWithout(tried);
    const closing = dead.length > 0 ? this.binding.listCollected(this.#withoutHolder(tried)) : [];
    if (closing.length === 0) return false;
    // The cycles may hold references of the stages to come, which are not at fault.
    for (let round = 0; round < MOST_FURTHER_COLLECTIONS; round++) {
      for (const wrapper of this.#collectWithout(this.#withoutHolder([...this.#strong]))) dead.push(wrapper);
    }
    this.binding.condemnCycles(closing, dead);
    return true;
  }

  /** Makes the references weak, and returns the wrappers that die of it. */
  #collectWithout(references: number[]): number[] {
    if (references.length === 0) return [];
    for (const number of references) this.#strong.delete(number);
    this.binding.weakenReferences(references);
    collectNow();
    const dead = this.binding.listCollected([...this.#wrappers]);
    for (const wrapper of dead) this.#wrappers.delete(wrapper);
    return dead;
  }

  #withoutHolder(references: number[]): number[] {
    const held = new Set(this.#wrappers);
    for (const from of held) for (const [, to] of this.links.get(from) ?? []) held.add(to);
    return references.filter((number) => !held.has(number));
  }
}

/**
 * Returns whether a reference that was made between the marks closes a lost cycle. Scans then call it lost, once the
 * event loop has turned. No other JavaScript runs meanwhile, so nothing else can have let go of what dies.
 */
export function findCycles(binding: Binding, since: Mark, until: Mark): boolean {
  // What is garbage anyway goes first.
  finishCompiling();
  collectNow();
  const census = binding.takeCensus(since, until, 0);
  try {
    const stages = census ? planStages(census) : [];
    debug(
      'strong references that only wrappers hold: %j',
      stages.map(({ length }) => length),
    );
    if (!census || stages.length === 0) return false;
    const links = groupBy(binding.linksToReferences(), ([from]) => from);
    mirrorLinks(binding, census, links);
    const trial = new Trial(binding, census, links, stages.flat());
    return stages.filter((stage) => trial.runStage(stage)).length > 0;
  } finally {
    binding.endTrial();
    binding.endCensus();
    standIns.length = 0;
  }
}
