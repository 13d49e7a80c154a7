import type { Binding } from './binding';
import type { Mark, RawCensus, RawHolder, SiteId } from './raw';

/** Who holds each live block and handle. It lasts for one call of `Core.withCensus`. */
export interface Census extends RawCensus {
  /** The number of a retained block or handle from that site and mark. */
  find(site: SiteId, mark: Mark): number | undefined;
  holderOf(number: number): RawHolder | undefined;
  /** The object of a wrapper, or of a reference. */
  objectOf(number: number): object | undefined;
}

/** Gives nothing where the scan cannot look. */
export function withCensus<T>(binding: Binding, work: (census: Census) => T): T | undefined {
  const raw = binding.takeCensus(0, Number.MAX_SAFE_INTEGER, 1);
  try {
    const { findInCensus: find, holderInCensus: holderOf, objectInCensus: objectOf } = binding;
    return raw && work({ ...raw, find, holderOf, objectOf });
  } finally {
    binding.endCensus();
  }
}
