import { button, html, section } from './elements';
import { formatNumber } from './numbers';
import type { PageData, PageTest } from './page-data';
import { createPager } from './pager';

const PAGE_SIZE = 25;
const STATUSES: PageTest['status'][] = ['passed', 'failed', 'fault'];

interface Column {
  heading: string;
  numeric: boolean;
  /** Ascending. */
  compare(a: PageTest, b: PageTest): number;
}

function columnsOf(data: PageData): Column[] {
  const { compare } = new Intl.Collator('en', { numeric: true });
  const text = (heading: string, read: (test: PageTest) => string): Column => ({
    heading,
    numeric: false,
    compare: (a, b) => compare(read(a), read(b)),
  });
  return [
    { heading: 'Result', numeric: false, compare: (a, b) => STATUSES.indexOf(b.status) - STATUSES.indexOf(a.status) },
    text('Test', ({ name }) => name),
    text('File', ({ file }) => data.files[file] as string),
    ...data.columns.map((heading, index) => ({
      heading,
      numeric: true,
      compare: (a: PageTest, b: PageTest) => (a.figures[index] as number) - (b.figures[index] as number),
    })),
  ];
}

export function renderTestsTable(data: PageData, showTest: (test: PageTest) => void): HTMLElement {
  const renderRow = (test: PageTest): HTMLElement =>
    html(
      'tr',
      {},
      html('td', {}, html('span', { class: `status ${test.status}` }, test.status)),
      html(
        'td',
        { class: 'name' },
        button({ class: 'link' }, test.name || '(no title)', () => showTest(test)),
      ),
      html('td', { class: 'dim file' }, data.files[test.file]),
      ...test.figures.map((figure) => html('td', { class: figure ? 'figure' : 'figure dim' }, formatNumber(figure))),
    );
  const body = html('tbody');
  const pager = createPager(body, PAGE_SIZE, renderRow);
  const search = html('input', { type: 'search', placeholder: 'Search tests and files', 'aria-label': 'Search tests' });
  const tally = html('span', { class: 'dim', role: 'status' });

  let sorted = data.tests;
  const refresh = (): void => {
    const words = search.value.toLowerCase().split(/\s+/);
    const found = sorted.filter(({ name, file }) => {
      const text = `${data.files[file]} ${name}`.toLowerCase();
      return words.every((word) => text.includes(word));
    });
    tally.textContent = `${formatNumber(found.length)} of ${formatNumber(data.tests.length)}`;
    pager.show(found);
  };
  search.addEventListener('input', refresh);

  const sortBy = (column: Column, cell: HTMLElement): void => {
    const current = cell.getAttribute('aria-sort');
    const descending = current ? current === 'ascending' : column.numeric;
    for (const other of headings) other.removeAttribute('aria-sort');
    cell.setAttribute('aria-sort', descending ? 'descending' : 'ascending');
    sorted = data.tests.toSorted((a, b) => (descending ? column.compare(b, a) : column.compare(a, b)));
    refresh();
  };
  const headings = columnsOf(data).map((column) => {
    const cell = html('th', { scope: 'col', class: column.numeric ? 'figure' : '' });
    cell.append(button({}, column.heading, () => sortBy(column, cell)));
    return cell;
  });
  headings
    .find((cell) => cell.textContent === 'Bytes')
    ?.querySelector('button')
    ?.click();

  const table = html('table', {}, html('thead', {}, html('tr', {}, ...headings)), body);
  return section('tests', 'Tests', [tally, search], html('div', { class: 'card scrolls' }, table), pager.more);
}
