import type { SiteId } from '../core/raw';
import type { Stack } from '../records/finding';
import { groupBy } from '../verdicts/group-by';
import type { Account } from './account';
import type { Stacks } from './stacks';
import { sumLeaks } from './totals';

/** Fills in what each site did in each test, and returns the stacks that those entries point into. */
export function recordSites(stacks: Stacks, accounts: Account[]): Stack[] {
  const indexes = new Map<SiteId, number>();
  for (const { last, leaks, record } of accounts) {
    const allocated = new Map(last.usage.sites.map(({ site, blocks, bytes }) => [site, { blocks, bytes }]));
    const leaked = groupBy(leaks, ({ site }) => site);
    record.sites = [...new Set([...allocated.keys(), ...leaked.keys()])].map((site) => {
      const stack = indexes.get(site) ?? indexes.size;
      indexes.set(site, stack);
      return { stack, allocated: allocated.get(site) ?? { blocks: 0, bytes: 0 }, ...sumLeaks(leaked.get(site) ?? []) };
    });
  }
  const sites = [...indexes.keys()];
  stacks.prepare(sites);
  return sites.map((site) => stacks.of({ site }));
}
