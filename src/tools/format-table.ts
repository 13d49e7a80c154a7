export type Cell = string | number;

export function percentOf(part: number, whole: number): string {
  return `${(whole === 0 ? 0 : (100 * part) / whole).toFixed(1)}%`;
}

/** Aligns every column to the right but the last, which holds free text. */
export function* formatTable(title: string, head: string[], rows: Cell[][]): Generator<string> {
  yield title;
  if (rows.length === 0) {
    yield '  none';
  } else {
    const widths = head.map((name, column) =>
      rows.reduce((widest, row) => Math.max(widest, String(row[column]).length), name.length),
    );
    const align = (cell: Cell, column: number): string =>
      String(cell).padStart(column === head.length - 1 ? 0 : (widths[column] ?? 0));
    for (const row of [head, ...rows]) yield `  ${row.map(align).join('  ')}`;
  }
  yield '';
}
