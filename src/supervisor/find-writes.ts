// Pinpointing: a test runs again with its damaged block beside a closed page, which stops the write.
import { isDeepStrictEqual } from 'node:util';
import type { Placement } from '../core/raw';
import { groupBy } from '../records/group-by';
import type { Caught, Damage, GuardedPlan, Write } from '../session/guarded-plan';
import { CAN_WATCH, type RunGuarded } from './run-guarded';

/** The answer for each bug of a run, whichever file has met it first. */
export type KnownWrites = Map<string, Promise<Write | null>>;

function placementFor(damage: Damage[]): Placement {
  const live = damage.filter(({ freed }) => !freed);
  const [isBelow, isAbove] = [live.some(({ offset }) => offset < 0), live.some(({ offset }) => offset >= 0)];
  if (!isAbove) return 'lower';
  if (!CAN_WATCH) return 'tight';
  return isBelow ? 'watched' : 'watchedEnd';
}

function planFor(damage: Damage[]): GuardedPlan {
  const byTarget = groupBy(damage, ({ target }) => JSON.stringify(target));
  return {
    placement: 'none',
    fill: 'usual',
    exceptions: [...byTarget.values()].map((same) => ({ target: same[0].target, placement: placementFor(same) })),
    placeIds: [...new Set(damage.flatMap(({ placeId, makerId }) => [placeId, makerId]))],
    // A hook runs only beside a test, and the top level takes the blame for what any test may have done.
    skipsOthers: damage.every(({ place }) => place.kind === 'test'),
    failing: [],
  };
}

function explains({ finding, target }: Caught, damage: Damage): boolean {
  const { access, block, offset = 0, accessStack } = finding;
  const isSameBlock =
    (target === undefined || isDeepStrictEqual(target, damage.target)) && block?.freed === damage.freed;
  const calledFrom = accessStack?.calledFrom;
  const isSameCall = !calledFrom || !damage.calledFrom || isDeepStrictEqual(calledFrom, damage.calledFrom);
  const isSameSide = damage.freed || offset < 0 === damage.offset < 0;
  return access === 'write' && isSameBlock && isSameSide && isSameCall;
}

/** One run of the file serves all the bugs that no earlier file has had, each with the first test that met it. */
export function findWrites(
  all: Damage[],
  path: string,
  known: KnownWrites,
  run: RunGuarded,
): Promise<(Write | null)[]> {
  const fresh = [...groupBy(all, ({ bug }) => bug).values()]
    .map(([first]) => first)
    .filter(({ bug }) => !known.has(bug));
  const running = fresh.length > 0 ? run(planFor(fresh)) : undefined;
  const findWrite = async (damage: Damage): Promise<Write | null> => {
    const { place, placeId, offset } = damage;
    const caught = (await running)?.get(placeId)?.caught.filter((each) => explains(each, damage)) ?? [];
    const stack = (caught.find(({ finding }) => finding.offset === offset) ?? caught[0])?.finding.accessStack;
    return stack ? { stack, path, place, placeId } : null;
  };
  for (const damage of fresh) known.set(damage.bug, findWrite(damage));
  return Promise.all(all.map(async ({ bug }) => (await known.get(bug)) ?? null));
}
