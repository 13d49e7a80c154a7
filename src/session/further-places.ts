// At the deep level: the places of a finished file that are due for more runs.
import { namePlaces } from '../messages/places';
import { oneLine } from '../messages/words';
import { groupBy } from '../records/group-by';
import type { FileState } from './file-state';
import type { PlaceToGuard } from './guarded-plan';
import type { PlaceJudgement, TestToRepeat } from './places';
import { touchedNative } from './timeline';

export function listToGuard({ timeline, places }: FileState): PlaceToGuard[] {
  const touching = new Set(timeline.visits.filter(touchedNative).map(({ place }) => place));
  return timeline.lastVisits
    .filter(({ place }) => touching.has(place))
    .map(({ place, failed }) => ({
      place,
      failed,
      placeId: places.idOf(place),
      expectsFailure: places.expectsFailure(place),
    }));
}

/** The tests that have passed, and have touched native code. One that has subtests would be blamed for their growth. */
export function listToRepeat(state: FileState, judgements: PlaceJudgement[]): TestToRepeat[] {
  const { core, timeline, options, places, notices, file } = state;
  const byPlace = new Map(judgements.map((judgement) => [judgement.place, judgement]));
  const attempts = groupBy(timeline.visits, ({ place }) => place);
  const due = timeline.lastVisits.filter((visit) => {
    const { place, failed } = visit;
    return place.kind === 'test' && !failed && !byPlace.get(place)?.failures.length && touchedNative(visit);
  });
  const parents = due.filter(({ place }) => places.hasSubtests(place));
  if (parents.length > 0) {
    const names = namePlaces(parents, file);
    notices.add(
      oneLine(`The deep level repeated only the subtests of ${names}, so growth outside those went unchecked.`),
    );
  }
  return due
    .filter((visit) => !parents.includes(visit))
    .map(({ place, leaks }) => ({
      place,
      placeId: places.idOf(place),
      attempts: attempts.get(place)?.length ?? 1,
      judgesLeaks: options.leaks !== 'off' && !places.allowsLeaks(place),
      // What was only retained then may be lost now, under the same fingerprint.
      fingerprints: (byPlace.get(place)?.findings ?? [])
        .filter(({ kind }) => kind !== 'retained')
        .map(({ fingerprint }) => fingerprint),
      keptSites: [...new Set(leaks.map(({ site }) => site))].map((site) => core.siteKey(site)),
    }));
}
