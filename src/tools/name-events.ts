import { oneLine } from '../messages/words';
import { nameFrames } from './name-frames';
import type { TraceEvent, TracePlace } from './read-trace';

/** Naming starts programs, so it is done for many events at once. */
const BATCH_EVENTS = 1 << 13;

/** Yields what came before an error, and then throws it. */
function* inBatches<T>(entries: Iterable<T>): Generator<T[]> {
  let batch: T[] = [];
  try {
    for (const entry of entries) {
      if (batch.push(entry) < BATCH_EVENTS) continue;
      yield batch;
      batch = [];
    }
  } catch (error) {
    yield batch;
    throw error;
  }
  yield batch;
}

function learnNames(places: TracePlace[], names: Map<TracePlace, string>): void {
  const inBinaries = places.filter(({ file, module }) => file === '' && module !== '');
  for (const place of places) {
    names.set(place, oneLine(`${place.name || '-'}${place.file && ` (${place.file}:${place.line})`}`));
  }
  nameFrames(inBinaries, true).forEach(({ name }, index) => names.set(inBinaries[index] as TracePlace, name));
}

/** Gives each event with its place as `function (file:line)`, as far as that is known. */
export function* nameEvents(events: Iterable<TraceEvent>): Generator<[TraceEvent, string]> {
  const names = new Map<TracePlace, string>();
  for (const batch of inBatches(events)) {
    const places = new Set(batch.map(({ place }) => place));
    learnNames(
      [...places].filter((place) => !names.has(place)),
      names,
    );
    for (const event of batch) yield [event, names.get(event.place) as string];
  }
}
