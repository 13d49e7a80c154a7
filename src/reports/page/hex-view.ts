import { html } from './elements';
import type { PageDump } from './page-data';

const BYTES_PER_ROW = 16;

function classOf(offset: number, { damaged, blockSize }: PageDump): string {
  const side = offset >= 0 && offset < blockSize ? 'inside' : 'outside';
  return damaged.includes(offset) ? `${side} damaged` : side;
}

function renderRow(first: number, dump: PageDump): HTMLElement {
  const digits = html('span', { class: 'digits' });
  const letters = html('span', { class: 'letters', 'aria-hidden': 'true' });
  for (let column = 0; column < BYTES_PER_ROW; column++) {
    const offset = first + column;
    const index = offset - dump.start;
    const pair = index < 0 ? '' : dump.hex.slice(index * 2, index * 2 + 2);
    const code = parseInt(pair, 16);
    const attributes = pair ? { class: classOf(offset, dump), title: `offset ${offset}` } : undefined;
    const letter = code >= 0x20 && code < 0x7f ? String.fromCharCode(code) : '·';
    digits.append(html(dump.damaged.includes(offset) ? 'mark' : 'span', attributes, pair || '  '));
    letters.append(html('span', attributes, pair ? letter : ' '));
  }
  return html('div', {}, html('span', { class: 'offset' }, String(first)), digits, letters);
}

/** The bytes around the damage, in rows that count from the start of the block. */
export function renderHexView(dump: PageDump): HTMLElement {
  const rows = html('div', { class: 'hex', tabindex: 0, role: 'group', 'aria-label': 'Bytes around the damage' });
  const end = dump.start + dump.hex.length / 2;
  for (let first = Math.floor(dump.start / BYTES_PER_ROW) * BYTES_PER_ROW; first < end; first += BYTES_PER_ROW) {
    rows.append(renderRow(first, dump));
  }
  const key = (kind: string, label: string): HTMLElement => html('span', {}, html('i', { class: kind }), label);
  const legend = html(
    'p',
    { class: 'legend' },
    key('inside', 'block'),
    key('outside', 'around it'),
    key('damaged', 'damaged'),
  );
  return html('div', { class: 'panel' }, html('h4', {}, 'Memory'), rows, legend);
}
