import { count, oneLine } from '../messages/words';
import { nameFrames } from './name-frames';
import type { TraceEvent, TraceLocation } from './read-trace';

const COLUMNS = { event: 8, kind: 7, index: 8, address: 14, size: 10, 'live blocks': 11, 'live bytes': 12, thread: 6 };
const WIDTHS = Object.values(COLUMNS);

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

function learnNames(locations: TraceLocation[], names: Map<TraceLocation, string>): void {
  const inBinaries = locations.filter(({ file, module }) => file === '' && module !== '');
  for (const location of locations) {
    names.set(location, oneLine(`${location.name || '-'}${location.file && ` (${location.file}:${location.line})`}`));
  }
  nameFrames(inBinaries, true).forEach(({ name }, index) => names.set(inBinaries[index] as TraceLocation, name));
}

/** Gives each event with its location as `function (file:line)`, as far as that is known. */
function* nameEvents(events: Iterable<TraceEvent>): Generator<[TraceEvent, string]> {
  const names = new Map<TraceLocation, string>();
  for (const batch of inBatches(events)) {
    const locations = new Set(batch.map(({ location }) => location));
    learnNames(
      [...locations].filter((location) => !names.has(location)),
      names,
    );
    for (const event of batch) yield [event, names.get(event.location) as string];
  }
}

function formatRow(cells: (string | number)[]): string {
  return cells.map((cell, column) => String(cell).padStart(WIDTHS[column] ?? 0)).join('  ');
}

function* unnamed(events: Iterable<TraceEvent>): Generator<[TraceEvent]> {
  for (const event of events) yield [event];
}

/** Holds nothing for an event once it is printed, so a trace of any length fits. */
export function* formatTrace(events: Iterable<TraceEvent>, listEvents: boolean): Generator<string> {
  const totals = { alloc: { count: 0, bytes: 0 }, realloc: { count: 0, bytes: 0 }, free: { count: 0, bytes: 0 } };
  const live = { blocks: 0, bytes: 0 };
  const peak = { blocks: 0, bytes: 0 };
  let smallest = Infinity;
  let largest = 0;
  let seen = 0;
  const named = listEvents ? nameEvents(events) : unnamed(events);
  for (const [{ kind, index, address, size, oldSize, thread }, location = ''] of named) {
    if (listEvents && seen === 0) yield formatRow([...Object.keys(COLUMNS), 'place']);
    seen++;
    totals[kind].count++;
    totals[kind].bytes += size;
    live.blocks = totals.alloc.count - totals.free.count;
    live.bytes += kind === 'free' ? -size : size - oldSize;
    peak.blocks = Math.max(peak.blocks, live.blocks);
    peak.bytes = Math.max(peak.bytes, live.bytes);
    smallest = Math.min(smallest, size);
    largest = Math.max(largest, size);
    if (listEvents) {
      yield formatRow([
        seen,
        kind,
        index,
        `0x${address.toString(16)}`,
        size,
        live.blocks,
        live.bytes,
        thread,
        location,
      ]);
    }
  }
  const amount = (blocks: number, bytes: number): string => `${blocks} (${count(bytes, 'byte')})`;
  if (listEvents && seen > 0) yield '';
  yield `events:        ${seen}`;
  yield `allocations:   ${amount(totals.alloc.count, totals.alloc.bytes)}`;
  yield `reallocations: ${amount(totals.realloc.count, totals.realloc.bytes)}`;
  yield `frees:         ${amount(totals.free.count, totals.free.bytes)}`;
  yield `unfreed:       ${amount(live.blocks, live.bytes)}`;
  yield `peak:          ${amount(peak.blocks, peak.bytes)}`;
  if (seen === 0) return;
  yield `smallest size: ${count(smallest, 'byte')}`;
  yield `largest size:  ${count(largest, 'byte')}`;
}
