import { go, link } from './address';
import { countTests, type Catalog } from './catalog';
import { html, section } from './elements';
import { renderHexView } from './hex-view';
import { formatNumber } from './numbers';
import type { PageBug, PagePart } from './page-data';
import { createPager, type Pager } from './pager';
import { renderStack } from './stack-panel';

const PAGE_SIZE = 50;
const TESTS_AT_A_TIME = 10;

export interface Findings {
  element: HTMLElement;
  /** Opens a finding, and gives its heading. */
  open(bug: PageBug): HTMLElement;
  close(bug: PageBug): void;
}

function renderHolders(holders: string[]): HTMLElement {
  const chain = html('ol', { class: 'chain' }, ...holders.map((holder) => html('li', {}, holder)));
  return html('div', { class: 'panel' }, html('h4', {}, 'Held by'), chain);
}

function renderParts(bug: PageBug, catalog: Catalog): HTMLElement {
  const list = html('ul', {});
  const pager = createPager<PagePart>(list, TESTS_AT_A_TIME, (part) => {
    const test = catalog.testOf(part);
    const own = part.headline && html('span', { class: 'dim' }, `: ${part.headline}`);
    return html('li', {}, link(catalog.addressOfTest(test), {}, catalog.fullName(test)), own);
  });
  pager.show(bug.parts);
  return html('div', { class: 'found-in' }, list, pager.more);
}

function renderBody(bug: PageBug, catalog: Catalog): HTMLElement {
  const causes = bug.stacks.filter(({ isEffect }) => !isEffect).map(renderStack);
  const effects = bug.stacks.filter(({ isEffect }) => isEffect).map(renderStack);
  return html(
    'div',
    { class: 'body' },
    bug.holders && renderHolders(bug.holders),
    html('div', { class: 'panels' }, ...causes, bug.dump && renderHexView(bug.dump)),
    html('div', { class: 'panels' }, ...effects),
    ...bug.remarks.map((remark) => html('p', { class: 'remark' }, remark)),
    ...bug.suppressions.map((line) =>
      html('p', { class: 'dim' }, 'If this is intended, add to mpatrol.supp: ', html('code', {}, line)),
    ),
    renderParts(bug, catalog),
  );
}

function renderBug(bug: PageBug, catalog: Catalog): HTMLElement {
  const address = catalog.addressOfBug(bug);
  const tests = countTests([...new Set(bug.parts.map((part) => catalog.testOf(part)))]);
  const summary = html(
    'summary',
    {},
    html('span', { class: `badge ${bug.tone}` }, bug.rule),
    html('span', { class: 'headline' }, html('b', {}, bug.headline), html('code', {}, bug.site)),
    html('span', { class: 'dim count' }, bug.excuse ? `${bug.excuse} · ${tests}` : tests),
  );
  const details = html('details', { class: `bug ${bug.tone}` }, summary, renderBody(bug, catalog));
  details.open = bug === catalog.data.bugs[0] && bug.tone !== 'quiet';
  summary.addEventListener('click', (event) => {
    event.preventDefault();
    details.open = !details.open;
    go(details.open ? address : {}, 'inPlace');
  });
  return details;
}

export function renderFindings(catalog: Catalog): Findings {
  const { bugs, state, failures } = catalog.data;
  const createList = (some: PageBug[]): [HTMLElement, Pager<PageBug>] => {
    const list = html('div', { class: 'card bugs' });
    const pager = createPager<PageBug>(list, PAGE_SIZE, (bug) => renderBug(bug, catalog));
    pager.show(some);
    return [html('div', {}, list, pager.more), pager];
  };
  const quiet = bugs.filter(({ tone }) => tone === 'quiet');
  const [graveList, gravePager] = createList(bugs.filter(({ tone }) => tone !== 'quiet'));
  const [quietList, quietPager] = createList(quiet);
  const nothing = state === 'unchecked' ? 'Nothing was checked.' : 'No checked test has a fault.';
  const label = `${formatNumber(quiet.length)} more that failed no test: suppressed, allowed, expected or known`;
  const others = html('details', { class: 'others' }, html('summary', {}, label), quietList);
  const detailsOf = (bug: PageBug): HTMLDetailsElement =>
    (bug.tone === 'quiet' ? quietPager : gravePager).elementOf(bug) as HTMLDetailsElement;

  return {
    element: section(
      'findings',
      'Findings',
      [],
      bugs.length > quiet.length ? graveList : html('p', { class: 'card empty' }, nothing),
      ...failures.map((failure) => html('pre', { class: 'card failure' }, failure)),
      quiet.length > 0 && others,
    ),
    open(bug) {
      const details = detailsOf(bug);
      details.open = true;
      if (bug.tone === 'quiet') others.open = true;
      return details.firstElementChild as HTMLElement;
    },
    close(bug) {
      detailsOf(bug).open = false;
    },
  };
}
