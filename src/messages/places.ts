import type { Place } from '../records/run';
import { listSome } from './words';

const MOST_NAMED = 5;

/** A place, as a part of a sentence. */
export function namePlace({ kind, titles }: Place): string {
  const title = `"${titles.join(' › ')}"`;
  if (kind === 'topLevel') return 'the top level';
  if (kind === 'test') return title;
  return titles.length > 0 ? `${kind} of ${title}` : kind;
}

/** Some places of one file, as a part of a sentence. */
export function namePlaces(some: { place: Place }[], fileName: string): string {
  const names = some.map(({ place }) => namePlace(place));
  return `${listSome(names, MOST_NAMED)} in ${fileName}`;
}

/** Says where a failure happened, for one that is not shown under its own test. */
export function underPlace(place: Place, failure: string): string {
  const ofFile = place.titles.length === 0 ? ' of the test file' : '';
  return `${place.kind === 'topLevel' ? 'At' : 'In'} ${namePlace(place)}${ofFile}:\n\n${failure}`;
}
