// The guarded runs of the deep level, and what follows from them. It starts no process itself.
import { isDeepStrictEqual } from 'node:util';
import type { Fill, Placement } from '../core/raw';
import { withNote, type MisuseFinding } from '../records/finding';
import { groupBy } from '../records/group-by';
import type { Caught, GuardedPlan, PlaceToGuard, Target } from '../session/guarded-plan';
import type { Outcome, Outcomes, RunGuarded } from './run-guarded';

const UNCONFIRMED_NOTE =
  "It showed only where blocks had lost malloc's alignment, which correct code may rely on. So this is only a warning.";

/** What the guarded runs have shown of one place. */
export interface Reads {
  findings: MisuseFinding[];
  /** Why some of its reads went unchecked, as a part of a sentence. */
  stop?: string;
  /** Those with which it did not end as in its first run. */
  otherFills: Fill[];
  notices: string[];
}

export function planFor(places: PlaceToGuard[], placement: Placement, fill: Fill): GuardedPlan {
  const failing = places.filter(({ failed }) => failed).map(({ placeId }) => placeId);
  return {
    placement,
    fill,
    exceptions: [],
    placeIds: places.map(({ placeId }) => placeId),
    skipsOthers: false,
    failing,
  };
}

export function endsAsBefore({ placeId, failed }: PlaceToGuard, outcomes: Outcomes): boolean {
  const outcome = outcomes.get(placeId);
  return outcome?.failed === failed && outcome.death === undefined;
}

function stopOf({ failed }: PlaceToGuard, outcome: Outcome | undefined): string | undefined {
  if (outcome?.failed === undefined) return 'did not get so far';
  return outcome.death ?? (outcome.failed && !failed ? 'failed' : undefined);
}

/**
 * libc and Node count on no alignment of what they are given, and a watch would take their reads for vector code. But the
 * addon may have rounded the address up that it gave them, and has then written past that block too.
 */
function mayComeFromAlignment({ finding: { block, accessStack }, target }: Caught, overrun: Target[]): boolean {
  if (block?.freed) return false;
  return accessStack?.frames[0]?.owner === 'addon' || overrun.some((each) => isDeepStrictEqual(target, each));
}

class ExactReads {
  readonly #runs: Outcomes[] = [];
  /** By the place's id: what a run with every alignment kept has still to show. */
  readonly #doubts = new Map<string, Caught[]>();
  readonly #proven = new Map<string, MisuseFinding[]>();

  constructor(
    private readonly places: PlaceToGuard[],
    private readonly run: RunGuarded,
    private readonly canWatch: boolean,
  ) {}

  async check(): Promise<Map<string, Reads>> {
    const { places, canWatch } = this;
    const tight = await this.#run(planFor(places, 'tight', 'inverse'));
    const lower = await this.#run(planFor(places, 'lower', 'zero'));
    await this.#confirm();
    const isOpen = (place: PlaceToGuard): boolean => !endsAsBefore(place, tight) || this.#doubtsOf(place).length > 0;
    const open = places.filter(isOpen);
    const aligned = await this.#run(planFor(open, canWatch ? 'watchedEnd' : 'upper', 'inverse'));

    const conclude = (place: PlaceToGuard): Reads => {
      const { placeId } = place;
      const upper = open.includes(place) ? aligned : tight;
      const needsAlignment = !canWatch && stopOf(place, tight.get(placeId)) !== undefined;
      const stop = stopOf(place, upper.get(placeId)) ?? stopOf(place, lower.get(placeId));
      const isRefuted =
        canWatch && stopOf(place, upper.get(placeId)) === undefined && !upper.get(placeId)?.notices.length;
      const doubts = (isRefuted ? [] : this.#doubtsOf(place))
        .map(({ finding }) => finding)
        .filter(({ verdict }) => verdict === 'fails');
      return {
        findings: [
          ...(this.#proven.get(placeId) ?? []),
          ...doubts.map((each) => withNote({ ...each, verdict: 'shown' as const }, UNCONFIRMED_NOTE)),
        ],
        stop: stop ?? (needsAlignment ? "needed malloc's alignment" : undefined),
        otherFills: [
          ...(endsAsBefore(place, lower) ? [] : ['zero' as const]),
          ...(endsAsBefore(place, upper) ? [] : ['inverse' as const]),
        ],
        notices: this.#runs.flatMap((outcomes) => outcomes.get(placeId)?.notices ?? []),
      };
    };
    return new Map(places.map((place) => [place.placeId, conclude(place)]));
  }

  #doubtsOf({ placeId }: PlaceToGuard): Caught[] {
    const proven = new Set(this.#proven.get(placeId)?.map(({ fingerprint }) => fingerprint));
    return (this.#doubts.get(placeId) ?? []).filter(({ finding }) => !proven.has(finding.fingerprint));
  }

  /** To watch only the blocks in doubt is fast, and stricter. */
  async #confirm(): Promise<void> {
    const doubted = this.places.filter((place) => this.#doubtsOf(place).some(({ target }) => target));
    const targets = doubted.flatMap((place) => this.#doubtsOf(place)).flatMap(({ target }) => target ?? []);
    const distinct = [...groupBy(targets, (target) => JSON.stringify(target)).values()];
    const exceptions = distinct.map(([target]) => ({ target, placement: 'watchedEnd' as const }));
    await this.#run({ ...planFor(doubted, 'none', 'usual'), exceptions }, true);
  }

  /** A run that `onlyConfirms` takes even a read ahead by vector code for a fault. */
  async #run(plan: GuardedPlan, onlyConfirms = false): Promise<Outcomes> {
    const outcomes = await this.run(plan);
    this.#runs.push(outcomes);
    const overrun = [...outcomes.values()].flatMap((outcome) => outcome.overrun);
    for (const [placeId, { caught, death }] of outcomes) {
      const doubts = this.#doubts.get(placeId) ?? [];
      const isDoubted = ({ finding }: Caught): boolean =>
        doubts.some((doubt) => doubt.finding.fingerprint === finding.fingerprint);
      const isProof = (each: Caught): boolean =>
        plan.placement === 'tight'
          ? death === undefined && !mayComeFromAlignment(each, overrun)
          : !onlyConfirms || isDoubted(each);
      const proven = caught.filter(isProof).map(({ finding }) => finding);
      this.#proven.set(placeId, [...(this.#proven.get(placeId) ?? []), ...proven]);
      if (plan.placement === 'tight')
        this.#doubts.set(
          placeId,
          caught.filter((each) => !isProof(each)),
        );
    }
    return outcomes;
  }
}

/**
 * Each place runs with every block's end right at a guard page, and then with every start. The first costs blocks their
 * alignment, so what it finds must show again with that kept. A place that it upsets runs with every end watched.
 */
export function checkReads(places: PlaceToGuard[], run: RunGuarded, canWatch: boolean): Promise<Map<string, Reads>> {
  return new ExactReads(places, run, canWatch).check();
}
