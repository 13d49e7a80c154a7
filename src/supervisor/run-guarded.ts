import type { TestFile } from '../options/types';
import { isCaught, type Caught, type GuardedPlan, type Seen } from '../session/guarded-plan';
import { runAgain, type Death, type RanFile } from './run-again';
import { judgeCrash } from './worker-faults';

/** Whether the processor lets the core step over an access. */
export const CAN_WATCH = process.arch === 'x64';

/** Each costs a new process and a new run of the file. */
const MOST_DEATHS = 5;

/** All that one guarded run has seen of a place. Where it was not reached, `failed` is absent. */
export interface Outcome extends Omit<Seen, 'placeId'> {
  /** How it ended the worker, as a part of a sentence. */
  death?: string;
}

export type Outcomes = Map<string, Outcome>;
export type RunGuarded = (plan: GuardedPlan) => Promise<Outcomes>;

/** A read that a guard page has stopped may well go on to a crash. */
function caughtBefore(death: Death, { project }: TestFile): Caught[] {
  if (!death.crash?.misuse.length) return [];
  return judgeCrash(death, project).findings.flatMap((finding) =>
    finding.kind === 'misuse' && isCaught(finding) ? { finding } : [],
  );
}

/** Runs the file by the plan, and again without each test that ends its worker. */
export async function runGuarded(ran: RanFile, plan: GuardedPlan): Promise<Outcomes> {
  const outcomes: Outcomes = new Map();
  const add = ({
    placeId,
    caught = [],
    overrun = [],
    notices = [],
    ...rest
  }: Partial<Outcome> & { placeId: string }): void => {
    const before = outcomes.get(placeId) ?? { caught: [], overrun: [], notices: [] };
    outcomes.set(placeId, {
      ...before,
      ...rest,
      caught: [...before.caught, ...caught],
      overrun: [...before.overrun, ...overrun],
      notices: [...before.notices, ...notices],
    });
  };
  // The finalizers of a test run when the file ends. A run that guards every block is for their reads too.
  const needsEnd = plan.placement !== 'none';
  let { skip } = ran.plan;
  for (let { placeIds } = plan, deaths = 1; placeIds.length > 0; deaths++) {
    const guarded = { ...plan, placeIds };
    const death = await runAgain(ran, { skip, giveUp: false, settleEach: false, guarded }, { onSeen: add });
    if (!death) break;
    const entry = death.entry?.phase === 'running' ? death.entry : undefined;
    if (entry) add({ placeId: entry.placeId, caught: caughtBefore(death, ran.file), failed: true, death: death.how });
    const hasEnded = (id: string): boolean => outcomes.get(id)?.failed !== undefined;
    placeIds = placeIds.filter((id) => (needsEnd ? id !== entry?.placeId : !hasEnded(id)));
    if (!entry || entry.place.kind === 'topLevel' || deaths === MOST_DEATHS) {
      for (const placeId of placeIds.filter(hasEnded)) add({ placeId, death: death.how });
      break;
    }
    skip = [...skip, { place: entry.place, placeId: entry.placeId, findings: [], failures: [] }];
  }
  return outcomes;
}
