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
    const damaged = dump.damaged.includes(offset);
    const pair = (index >= 0 && dump.hex.slice(index * 2, index * 2 + 2)) || (damaged ? '??' : '');
    const code = parseInt(pair, 16);
    const attributes = pair ? { class: classOf(offset, dump), title: `offset ${offset}` } : undefined;
    const letter = code >= 0x20 && code < 0x7f ? String.fromCharCode(code) : '·';
    digits.append(html(damaged ? 'mark' : 'span', attributes, pair || '  '));
    letters.append(html('span', attributes, pair ? letter : ' '));
  }
  return html('div', {}, html('span', { class: 'offset' }, String(first)), digits, letters);
}

/** The bytes around the damage, in rows that count from the start of the block. */
export function renderHexView(dump: PageDump): HTMLElement {
  const rows = html('div', { class: 'hex', tabindex: 0, role: 'group', 'aria-label': 'Bytes around the damage' });
  const offsets = [...Array.from({ length: dump.hex.length / 2 }, (_, index) => dump.start + index), ...dump.damaged];
  const firsts = new Set(offsets.map((offset) => Math.floor(offset / BYTES_PER_ROW) * BYTES_PER_ROW));
  for (const first of [...firsts].sort((a, b) => a - b)) rows.append(renderRow(first, dump));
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
