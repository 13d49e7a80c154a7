import { go, link } from './address';
import { countTests, type Catalog } from './catalog';
import { button, html, section } from './elements';
import { formatFigure, notesOn } from './figures';
import { formatNumber } from './numbers';
import type { PageData, PageTest } from './page-data';
import { createPager } from './pager';

const PAGE_SIZE = 25;
const MOST_BADGES = 3;
const STATUSES: PageTest['status'][] = ['passed', 'failed', 'fault'];

export interface TestsTable {
  element: HTMLElement;
  show(search: string, chosen: PageTest | undefined): void;
}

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
    ...data.columns.map(({ heading }, index) => ({
      heading,
      numeric: true,
      compare: (a: PageTest, b: PageTest) => (a.figures[index] as number) - (b.figures[index] as number),
    })),
  ];
}

function renderRow(test: PageTest, catalog: Catalog): HTMLElement {
  const { columns, files } = catalog.data;
  const address = catalog.addressOfTest(test);
  const bugs = [...new Set(catalog.sightingsIn(test).map(({ bug }) => bug))];
  const badges = bugs
    .slice(0, MOST_BADGES)
    .map((bug) => link(catalog.addressOfBug(bug), { class: `badge ${bug.tone}`, title: bug.headline }, bug.rule));
  const more = bugs.length > MOST_BADGES && link(address, { class: 'badge' }, `+${bugs.length - MOST_BADGES}`);
  const figures = columns.map(({ heading }, index) => {
    const figure = test.figures[index] as number;
    const { rounded, exact } = formatFigure(figure, index);
    const notes = notesOn(test, heading).join('\n');
    const mark = notes && link(address, { class: 'mark', title: notes, 'aria-label': notes }, '*');
    return html('td', { class: figure ? 'figure' : 'figure dim', title: exact }, rounded, mark);
  });
  return html(
    'tr',
    {},
    html('td', {}, html('span', { class: `status ${test.status}` }, test.status)),
    html('td', { class: 'test' }, link(address, { class: 'name' }, test.name || '(no title)'), ...badges, more),
    html('td', { class: 'dim file' }, files[test.file]),
    ...figures,
  );
}

function renderMeanings({ columns }: PageData): HTMLElement {
  const meanings = [
    ...columns,
    { heading: '*', meaning: 'This figure differs from a finding, or from the others. Choose it to see why.' },
  ].map(({ heading, meaning }) => html('li', {}, html('b', {}, heading), ` ${meaning}`));
  return html(
    'details',
    { class: 'meanings dim' },
    html('summary', {}, 'What the figures mean'),
    html('ul', {}, ...meanings),
  );
}

export function renderTestsTable(catalog: Catalog): TestsTable {
  const { data } = catalog;
  const body = html('tbody');
  const rows = new Map<PageTest | undefined, HTMLElement>();
  const pager = createPager<PageTest>(body, PAGE_SIZE, (test) => {
    const row = renderRow(test, catalog);
    rows.set(test, row);
    row.ariaCurrent = String(test === chosen);
    return row;
  });
  const input = html('input', { type: 'search', placeholder: 'Search tests and files', 'aria-label': 'Search tests' });
  const tally = html('span', { class: 'dim', role: 'status' });
  const nothing = html('p', { class: 'empty dim' });
  const all = countTests(data.tests);

  let sorted = data.tests;
  let search = '';
  let chosen: PageTest | undefined;
  const refresh = (): void => {
    const words = search.toLowerCase().split(/\s+/);
    const found = sorted.filter((test) => {
      const text = catalog.fullName(test).toLowerCase();
      return words.every((word) => text.includes(word));
    });
    tally.textContent = search ? `${formatNumber(found.length)} found in ${all}` : all;
    nothing.textContent = `No test or file matches “${search}”.`;
    nothing.hidden = found.length > 0 || !search;
    rows.clear();
    pager.show(found);
  };
  input.addEventListener('input', () => go({ search: input.value }, 'inPlace', 'typing'));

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
  const card = html('div', { class: 'card scrolls' }, table, nothing);
  return {
    element: section('tests', 'Tests', [tally, input], card, pager.more, renderMeanings(data)),
    show(nextSearch, nextChosen) {
      rows.get(chosen)?.setAttribute('aria-current', 'false');
      chosen = nextChosen;
      rows.get(chosen)?.setAttribute('aria-current', 'true');
      if (nextSearch === search) return;
      search = nextSearch;
      if (input.value !== search) input.value = search;
      refresh();
    },
  };
}
