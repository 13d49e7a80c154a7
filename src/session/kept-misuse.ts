import type { Core } from '../core/core';
import type { RawCrash, RawMisuse, SiteId } from '../core/raw';
import type { Place } from '../records/run';

/** The misuse of one visit, with the stacks that another process needs to judge it. */
export interface KeptMisuse extends Pick<RawCrash, 'misuse' | 'stacks'> {
  place: Place;
}

export function sitesOfMisuse({ at, block, borrowed }: RawMisuse): SiteId[] {
  return [at?.site ?? 0, block?.made.site ?? 0, block?.released.site ?? 0, borrowed?.at.site ?? 0];
}

export function toKeptMisuse(core: Core, { place, misuse }: Pick<KeptMisuse, 'place' | 'misuse'>): KeptMisuse {
  const sites = [...new Set(misuse.flatMap(sitesOfMisuse))].filter((site) => site !== 0);
  return { place, misuse, stacks: Object.fromEntries(sites.map((site) => [site, core.stack(site)])) };
}
