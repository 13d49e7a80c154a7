import { groupBy } from '../records/group-by';
import type { Place } from '../records/run';
import { displayPath, listSome } from './words';

const MOST_NAMED = 5;

/** A place, as a part of a sentence. */
export function namePlace({ kind, titles }: Place): string {
  const title = `"${titles.join(' › ')}"`;
  if (kind === 'topLevel') return 'the top level';
  if (kind === 'test') return title;
  return titles.length > 0 ? `${kind} of ${title}` : kind;
}

/** Some places of one session, as a part of a sentence. */
export function namePlaces(some: { place: Place }[], file: { path: string; project: { rootDir: string } }): string {
  const ofFiles = [...groupBy(some, ({ place }) => place.path ?? file.path)].map(([path, same]) => {
    const names = same.map(({ place }) => namePlace(place));
    return `${listSome(names, MOST_NAMED)} in ${displayPath(path, file.project.rootDir)}`;
  });
  return listSome(ofFiles, MOST_NAMED);
}

/** Says where a failure happened, for one that is not shown under its own test. */
export function underPlace(place: Place, failure: string): string {
  const ofFile = place.titles.length === 0 ? ' of the test file' : '';
  return `${place.kind === 'topLevel' ? 'At' : 'In'} ${namePlace(place)}${ofFile}:\n\n${failure}`;
}

/** Starts the failure of a hook or a top level that a further run has found. The run fails in its stead. */
export const foundAgainIn = (file: string): string => `Found as ${file} ran again. `;

export const wasFoundAgain = (failure: string): boolean => /^Found as .* ran again\. /.test(failure);
