import type { RawWaiting, RawWaitingGroup } from '../core/raw';

/** What must wait in one place, unknown to V8. */
export const LEAST_BYTES = 32 * 2 ** 20;

/** Smaller objects fill V8's own heap fast enough to have it collect. */
export const LEAST_OBJECT_BYTES = 64 * 2 ** 10;

/** Told of this much of their size, V8 collects objects in good time. */
const ENOUGH_DECLARED = 0.5;

/** A group with less than this share of the largest is not what needs the cure. */
const LEAST_SHARE = 1 / 8;

const hiddenIn = ({ bytes, declaredBytes }: RawWaitingGroup): number => bytes - declaredBytes;

const isHiding = ({ bytes, declaredBytes }: RawWaitingGroup): boolean => declaredBytes < ENOUGH_DECLARED * bytes;

const sumHidden = (groups: RawWaitingGroup[]): number => groups.reduce((sum, group) => sum + hiddenIn(group), 0);

/** The groups of a place's finalized objects that get a finding, largest first. */
export function findUnreported({ groups, declaredElsewhere }: RawWaiting): RawWaitingGroup[] {
  const suspects = groups.filter(isHiding);
  // What was declared for no object in particular may be for any of them.
  const excused = Math.min(1, declaredElsewhere / sumHidden(suspects));
  const hiding = suspects
    .map((group) => ({ ...group, declaredBytes: group.declaredBytes + Math.round(excused * hiddenIn(group)) }))
    .filter(isHiding)
    .sort((a, b) => hiddenIn(b) - hiddenIn(a));
  const [largest] = hiding;
  if (!largest || sumHidden(hiding) < LEAST_BYTES) return [];
  return hiding.filter((group) => hiddenIn(group) >= LEAST_SHARE * hiddenIn(largest));
}
