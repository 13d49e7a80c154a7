// What the supervisor and a worker tell each other of guarded runs.
import type { Fill, Placement, SiteKey } from '../core/raw';
import type { CalledFrom, MisuseFinding, Stack } from '../records/finding';
import type { Place } from '../records/run';

/** Blocks that another process can find again: those of one site, or the Buffers of one size. */
export type Target = { site: SiteKey } | { bufferSize: number };

/** How the blocks of a guarded run are placed and filled. */
export interface GuardedPlan {
  placement: Placement;
  fill: Fill;
  /** These get a placement of their own, and the usual fill. */
  exceptions: { target: Target; placement: Placement }[];
  /** The places that the run is for. No other test's blocks are watched or filled so. */
  placeIds: string[];
  /** Those other tests do not run at all. */
  skipsOthers: boolean;
  /** Those of the places that have failed before, and so get no more time than usual. */
  failing: string[];
}

/** An access that a closed page has stopped. */
export interface Caught {
  finding: MisuseFinding;
  /** Absent where the worker died before it could tell. */
  target?: Target;
}

/** Whatever else is wrong has shown in the first run, or comes from our own placement. */
export function isCaught({ code, operation, accessStack }: MisuseFinding): boolean {
  const isFault = operation === undefined && (code === 'ILLMEM' || code === 'ALLOVF' || code === 'FRDCOR');
  return isFault && Boolean(accessStack?.frames.length);
}

/** What a guarded run has seen of a place. More may follow as its finalizers run, or as it is retried. */
export interface Seen {
  placeId: string;
  caught: Caught[];
  /** The live blocks outside which it has written, or a call of its would have. */
  overrun: Target[];
  /** Set as the place ends. */
  failed?: boolean;
  /** What it allocated from, where the fill is not the usual one. */
  sites?: SiteKey[];
  /** Where the plan has one exception, and the place allocated from it. */
  exceptionStack?: Stack;
  notices: string[];
}

/** A place that has touched native code in its first run. */
export interface PlaceToGuard {
  place: Place;
  placeId: string;
  /** By itself, whatever was found in it. */
  failed: boolean;
  expectsFailure: boolean;
}

/** Damage that fails a place, and was found only after the write. */
export interface Damage {
  /** The same for all damage that one rerun explains. */
  bug: string;
  place: Place;
  placeId: string;
  /** Of its finding, among those of the place. */
  index: number;
  /** Of the place that made the block. */
  makerId: string;
  target: Target;
  offset: number;
  freed: boolean;
  /** Of the call after which a Buffer was found damaged. */
  calledFrom?: CalledFrom;
}

/** The write behind some damage, and where it was caught. */
export interface Write {
  stack: Stack;
  path: string;
  place: Place;
  placeId: string;
}
