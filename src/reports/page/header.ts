import { link } from './address';
import { button, html } from './elements';
import { formatFigure } from './figures';
import type { PageData } from './page-data';

export const SECTIONS = { findings: 'Findings', tests: 'Tests', live: 'Live bytes', sites: 'Allocation sites' };
const MOST_OPEN_NOTICES = 2;

function renderThemeButton(): HTMLElement {
  const system = matchMedia('(prefers-color-scheme: dark)');
  const apply = (dark: boolean): void => {
    document.documentElement.dataset.theme = dark ? 'dark' : 'light';
    toggle.setAttribute('aria-pressed', String(dark));
  };
  const toggle = button({}, 'Dark', () => apply(document.documentElement.dataset.theme !== 'dark'));
  system.addEventListener('change', () => apply(system.matches));
  apply(system.matches);
  return toggle;
}

export function renderBar({ project }: PageData): HTMLElement {
  const links = Object.entries(SECTIONS).map(([section, label]) => link({ section }, {}, label));
  const name = html('span', { class: 'brand' }, html('b', {}, 'jest-mpatrol'), html('span', { class: 'dim' }, project));
  return html('header', {}, name, html('nav', {}, ...links), renderThemeButton());
}

function renderTile(label: string, column: string, { columns, tests }: PageData): HTMLElement {
  const index = columns.findIndex(({ heading }) => heading === column);
  const bytes = tests.reduce((sum, { figures }) => sum + (figures[index] as number), 0);
  const { rounded, exact } = formatFigure(bytes, index);
  const attributes = {
    title: `${exact}, in all tests and hooks`,
    ...(column === 'Lost' && bytes > 0 && { class: 'bad' }),
  };
  return html('div', { class: 'card' }, html('dt', {}, label), html('dd', attributes, rounded));
}

function renderNotices({ notices, state }: PageData): HTMLElement {
  const open = notices.length <= MOST_OPEN_NOTICES || state !== 'faulty';
  const summary = html('summary', {}, `${notices.length} ${notices.length === 1 ? 'notice' : 'notices'} on this run`);
  const list = html('ul', {}, ...notices.map((notice) => html('li', {}, notice)));
  return html('details', { class: 'notices', ...(open && { open: '' }) }, summary, list);
}

export function renderOverview(data: PageData): HTMLElement {
  const tiles = [
    renderTile('Allocated', 'Bytes', data),
    renderTile('Retained', 'Retained', data),
    renderTile('Lost', 'Lost', data),
  ];
  return html(
    'div',
    { class: 'overview' },
    html(
      'div',
      {},
      html('h1', { class: data.state }, `Native memory: ${data.outcome}`),
      ...data.facts.map((fact) => html('p', { class: 'dim' }, fact)),
    ),
    data.state !== 'unchecked' && html('dl', { class: 'tiles' }, ...tiles),
    data.notices.length > 0 && renderNotices(data),
  );
}
