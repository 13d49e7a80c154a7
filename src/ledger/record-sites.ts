import type { SiteId } from '../core/raw';
import type { Stack } from '../records/finding';
import { groupBy } from '../records/group-by';
import { sumAmounts } from '../records/run';
import type { Account } from './account';
import type { Stacks } from './stacks';
import { sumLeaks } from './totals';

const MOST_SITES = 20_000;

/** Fills in what each site did in each test, and returns the stacks that those entries point into. */
export function recordSites(stacks: Stacks, accounts: Account[]): Stack[] {
  const used = accounts.flatMap(({ last, leaks }) => [...last.usage.sites, ...leaks].map(({ site }) => site));
  const standIns = stacks.standIns(used, MOST_SITES);
  const standInOf = ({ site }: { site: SiteId }): SiteId => standIns.get(site) ?? site;
  const indexes = new Map<SiteId, number>();
  for (const { last, leaks, record } of accounts) {
    const allocated = groupBy(last.usage.sites, standInOf);
    const leaked = groupBy(leaks, standInOf);
    record.sites = [...new Set([...allocated.keys(), ...leaked.keys()])].map((site) => {
      const stack = indexes.get(site) ?? indexes.size;
      indexes.set(site, stack);
      return { stack, allocated: sumAmounts(allocated.get(site) ?? []), ...sumLeaks(leaked.get(site) ?? []) };
    });
  }
  const sites = [...indexes.keys()];
  stacks.prepare(sites);
  return sites.map((site) => stacks.of({ site }));
}
