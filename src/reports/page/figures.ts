import { formatSize } from '../../messages/sizes';
import { formatCount, formatNumber } from './numbers';
import type { PageTest } from './page-data';

/** The first column counts blocks, and the others bytes. */
export function formatFigure(figure: number, column: number): { rounded: string; exact: string } {
  return column === 0
    ? { rounded: formatNumber(figure), exact: formatCount(figure, 'block') }
    : { rounded: formatSize(figure), exact: formatCount(figure, 'byte') };
}

export function notesOn({ notes = [] }: PageTest, heading: string): string[] {
  return notes.flatMap(({ column, text }) => (column === heading ? text : []));
}
