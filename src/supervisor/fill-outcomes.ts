// Finds the tests whose outcome depends on what new blocks hold. It starts no process itself.
import type { Fill, SiteKey } from '../core/raw';
import type { Stack } from '../records/finding';
import type { PlaceToGuard } from '../session/guarded-plan';
import { endsAsBefore, planFor } from './exact-reads';
import type { Outcomes, RunGuarded } from './run-guarded';

/** A test that fails at random gets through that many rounds less than once in 500. */
const ROUNDS = 4;
/** The search for a site takes a run for each halving. */
const MOST_SEARCHED = 3;

export interface Dependence {
  test: PlaceToGuard;
  /** Where the block is made whose contents decide, if one site alone does. */
  stack?: Stack;
}

function endsOtherwise({ placeId, failed }: PlaceToGuard, outcomes: Outcomes): boolean {
  const outcome = outcomes.get(placeId);
  return outcome?.failed === !failed;
}

/** The site that gives the test its first outcome back, if it alone keeps the usual fill. */
async function findSite(test: PlaceToGuard, fill: Fill, sites: SiteKey[], run: RunGuarded): Promise<Stack | undefined> {
  for (let left = sites; left.length > 0;) {
    const kept = left.slice(0, Math.ceil(left.length / 2));
    const exceptions = kept.map((site) => ({ target: { site }, placement: 'none' as const }));
    const outcomes = await run({ ...planFor([test], 'none', fill), exceptions });
    const isAmongKept = endsAsBefore(test, outcomes);
    if (isAmongKept && kept.length === 1) return outcomes.get(test.placeId)?.exceptionStack;
    left = isAmongKept ? kept : left.slice(kept.length);
  }
  return undefined;
}

/** Which of the tests end as at first with the usual fill, and otherwise with this one, time after time. */
export async function findDependence(tests: PlaceToGuard[], fill: Fill, run: RunGuarded): Promise<Dependence[]> {
  let [left, other]: [PlaceToGuard[], Outcomes] = [tests, new Map()];
  for (let round = 0; round < ROUNDS; round++) {
    const usual = await run(planFor(left, 'none', 'usual'));
    left = left.filter((test) => endsAsBefore(test, usual));
    other = await run(planFor(left, 'none', fill));
    left = left.filter((test) => endsOtherwise(test, other));
  }
  const found: Dependence[] = [];
  for (const test of left) {
    const sites = found.length < MOST_SEARCHED ? (other.get(test.placeId)?.sites ?? []) : [];
    found.push({ test, stack: await findSite(test, fill, sites, run) });
  }
  return found;
}
