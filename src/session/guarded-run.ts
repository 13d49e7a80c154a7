import { collectNow } from '../core/collector';
import type { RawMisuse } from '../core/raw';
import type { Place } from '../records/run';
import type { FileState } from './file-state';
import { isCaught, type Caught, type GuardedPlan, type Seen, type Target } from './guarded-plan';
import type { Visit } from './timeline';

/** Guard pages cost time, and single steps more. */
const SLOWDOWN = 5;

/** How another process can find the block again. Nothing for one of Node's own. */
export function targetOf({ core }: FileState, block: RawMisuse['block']): Target | undefined {
  if (block?.allocator === 'Buffer') return { bufferSize: block.size };
  return block?.made.site ? { site: core.siteKey(block.made.site) } : undefined;
}

/** The worker's side of a guarded run. It tells of each place as that ends, since the next may end the process. */
export class GuardedRun {
  readonly #wanted: Set<string>;
  #hasMetLimit = false;

  constructor(
    private readonly state: FileState,
    private readonly plan: GuardedPlan,
  ) {
    const { core } = state;
    this.#wanted = new Set(plan.placeIds);
    for (const { target, placement } of plan.exceptions) {
      if ('site' in target) core.guardSite(target.site, placement);
      else core.guardBuffers(target.bufferSize, placement);
    }
    core.guardAll(plan.placement, plan.fill);
  }

  /** How many times its timeout the running place gets. */
  get patience(): number {
    const { timeline, places } = this.state;
    return timeline.current && this.plan.failing.includes(places.idOf(timeline.current.place)) ? 1 : SLOWDOWN;
  }

  enter(place: Place): void {
    const { core, places } = this.state;
    const { placement, fill } = this.plan;
    // The last place's dead Buffers may have all the guard pages that there can be.
    if (this.#hasMetLimit) collectNow();
    this.#hasMetLimit = false;
    if (place.kind !== 'test' || this.#wanted.has(places.idOf(place))) core.guardAll(placement, fill);
    // A test that calls no native code may still make the Buffers that a later one passes on.
    else core.guardAll(placement === 'tight' || placement === 'lower' ? placement : 'none', 'usual');
  }

  leave(visit: Visit): Promise<void> {
    return this.#tell(visit, { failed: visit.failed, ...this.#listSites(visit) });
  }

  /** Tells of what the last finalizers have done. */
  async finish(): Promise<void> {
    const { timeline, blame } = this.state;
    blame.checkHeap('routine', { settled: true });
    await Promise.all(timeline.visits.filter(({ misuse }) => misuse.length > 0).map((visit) => this.#tell(visit, {})));
  }

  #listSites({ usage }: Visit): Pick<Seen, 'sites' | 'exceptionStack'> {
    const { state, plan } = this;
    if (plan.fill === 'usual' || plan.placement !== 'none') return {};
    const sites = usage.sites.map(({ site }) => state.core.siteKey(site));
    const target = plan.exceptions.length === 1 ? plan.exceptions[0]?.target : undefined;
    const used = target && 'site' in target ? usage.sites[sites.indexOf(target.site)] : undefined;
    return { sites, ...(used && { exceptionStack: state.builder.stacks.of({ site: used.site }) }) };
  }

  #takeCaught({ misuse, checks }: Visit): Caught[] {
    const { state } = this;
    const faults = misuse.splice(0).filter(({ at, operation }) => at?.site && operation === undefined);
    const ofChecks = checks.findings.splice(0).filter((finding) => !checks.expected.has(finding));
    return [...(faults.length > 0 ? state.builder.misuse(faults) : []), ...ofChecks]
      .filter((finding) => finding.kind === 'misuse')
      .filter(isCaught)
      .map((finding) => ({ finding, target: targetOf(state, state.builder.blockOf(finding)) }));
  }

  async #tell(visit: Visit, outcome: Partial<Seen>): Promise<void> {
    const { core, places, parts } = this.state;
    const placeId = places.idOf(visit.place);
    if (!this.#wanted.has(placeId)) return;
    const overrun = visit.misuse
      .filter(({ access, block }) => access === 'write' && !block?.freed)
      .flatMap(({ block }) => targetOf(this.state, block) ?? []);
    const [caught, notices] = [this.#takeCaught(visit), core.takeNotices()];
    this.#hasMetLimit ||= notices.length > 0;
    await parts.supervisor.sendSeen({ placeId, overrun, caught, notices, ...outcome });
  }
}
