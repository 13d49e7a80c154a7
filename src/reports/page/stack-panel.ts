import { html } from './elements';
import type { PageSource, PageStack } from './page-data';

function renderSource({ line, firstLine, lines }: PageSource): HTMLElement {
  const rows = lines.map((text, index) =>
    html(
      'div',
      firstLine + index === line ? { class: 'guilty' } : {},
      html('span', { class: 'number' }, String(firstLine + index)),
      text,
    ),
  );
  return html('div', { class: 'source', tabindex: 0, role: 'group', 'aria-label': 'Source' }, ...rows);
}

function renderRows(rows: string[]): HTMLElement {
  const items = rows.map((row) => html('li', row.startsWith('…') ? { class: 'dim' } : {}, row));
  return html('ol', { class: 'stack' }, ...items);
}

export function renderStack({ title, source, rows, whole, isEffect }: PageStack): HTMLElement {
  return html(
    'div',
    { class: isEffect ? 'panel effect' : 'panel' },
    html('h4', {}, title, source && html('span', { class: 'dim' }, `${source.path}:${source.line}`)),
    source && renderSource(source),
    rows.length > 0 && renderRows(rows),
    whole && html('details', { class: 'whole' }, html('summary', {}, 'Whole stack'), renderRows(whole)),
  );
}
