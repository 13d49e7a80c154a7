import type { FileRecord } from '../../records/run';
import { placeName } from '../places';
import { wrap, type Screen } from './screen';
import { formatTotalsTable } from './totals-table';

/** What `--verbose` prints after a test file. A hook gets a row only where it allocated. */
export function formatFile({ tests }: FileRecord, screen: Screen): string[] {
  if (!tests.some(({ touchedNative }) => touchedNative)) {
    return wrap('  ', 'No test of this file touched native code.', screen, screen.paint.dim);
  }
  const rows = tests
    .filter(({ place, totals }) => place.kind === 'test' || totals.blocks > 0)
    .map(({ place, totals }) => ({ name: placeName(place), totals }));
  return formatTotalsTable('Native allocations', rows, screen);
}
