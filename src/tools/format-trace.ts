import { count } from '../messages/words';
import type { Cell } from './format-table';
import { nameEvents } from './name-events';
import type { TraceEvent } from './read-trace';

const COLUMNS = { event: 8, kind: 7, index: 8, address: 14, size: 10, 'live blocks': 11, 'live bytes': 12, thread: 6 };
const WIDTHS = Object.values(COLUMNS);

function formatRow(cells: Cell[]): string {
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
  for (const [{ kind, index, address, size, oldSize, thread }, place = ''] of (listEvents ? nameEvents : unnamed)(
    events,
  )) {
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
      yield formatRow([seen, kind, index, `0x${address.toString(16)}`, size, live.blocks, live.bytes, thread, place]);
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
