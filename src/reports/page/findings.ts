import { button, html, section } from './elements';
import { renderHexView } from './hex-view';
import { formatNumber } from './numbers';
import type { PageBug, PageData, PageSource, PageStack, PageTest } from './page-data';
import { createPager } from './pager';

const PAGE_SIZE = 50;
const TESTS_AT_A_TIME = 10;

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

function renderStack({ title, source, rows, frames }: PageStack): HTMLElement {
  const list = (lines: string[]): HTMLElement =>
    html(
      'ol',
      { class: 'stack' },
      ...lines.map((line) => html('li', line.startsWith('…') ? { class: 'dim' } : {}, line)),
    );
  const folded = rows.some((row) => row.includes('…'));
  return html(
    'div',
    { class: 'panel' },
    html('h4', {}, title, source && html('span', { class: 'dim' }, `${source.path}:${source.line}`)),
    source && renderSource(source),
    list(rows),
    folded && html('details', { class: 'whole' }, html('summary', {}, 'Whole stack'), list(frames)),
  );
}

function renderTests(bug: PageBug, data: PageData, showTest: (test: PageTest) => void): HTMLElement {
  const list = html('ul', {});
  const pager = createPager<number>(list, TESTS_AT_A_TIME, (index) => {
    const test = data.tests[index] as PageTest;
    return html(
      'li',
      {},
      button({ class: 'link' }, `${data.files[test.file]} › ${test.name}`, () => showTest(test)),
    );
  });
  pager.show(bug.tests);
  return html('div', { class: 'found-in' }, list, pager.more);
}

function renderBug(bug: PageBug, data: PageData, showTest: (test: PageTest) => void): HTMLElement {
  const tests = `${formatNumber(bug.tests.length)} ${bug.tests.length === 1 ? 'test' : 'tests'}`;
  const summary = html(
    'summary',
    {},
    html('span', { class: 'badge' }, bug.rule),
    html('span', { class: 'headline' }, html('b', {}, bug.headline), html('code', {}, bug.site)),
    html('span', { class: 'dim count' }, bug.excuse ? `${bug.excuse} · ${tests}` : tests),
  );
  const body = html(
    'div',
    { class: 'body' },
    html('div', { class: 'panels' }, ...bug.stacks.map(renderStack), bug.dump && renderHexView(bug.dump)),
    ...bug.remarks.map((remark) => html('p', { class: 'remark' }, remark)),
    bug.suppression &&
      html('p', { class: 'dim' }, 'If this is intended, add to mpatrol.supp: ', html('code', {}, bug.suppression)),
    renderTests(bug, data, showTest),
  );
  const open = bug === data.bugs[0] && bug.tone !== 'quiet';
  return html('details', { class: `bug ${bug.tone}`, ...(open && { open: '' }) }, summary, body);
}

export function renderFindings(data: PageData, showTest: (test: PageTest) => void): HTMLElement {
  const renderList = (bugs: PageBug[]): HTMLElement[] => {
    const list = html('div', { class: 'card bugs' });
    const pager = createPager<PageBug>(list, PAGE_SIZE, (bug) => renderBug(bug, data, showTest));
    pager.show(bugs);
    return [list, pager.more];
  };
  const grave = data.bugs.filter(({ tone }) => tone !== 'quiet');
  const quiet = data.bugs.filter(({ tone }) => tone === 'quiet');
  const nothing = data.state === 'unchecked' ? 'Nothing was checked.' : 'No checked test has a fault.';
  return section(
    'findings',
    'Findings',
    [],
    ...(grave.length > 0 ? renderList(grave) : [html('p', { class: 'card empty' }, nothing)]),
    ...data.failures.map((failure) => html('pre', { class: 'card failure' }, failure)),
    quiet.length > 0 &&
      html(
        'details',
        { class: 'others' },
        html(
          'summary',
          {},
          `${formatNumber(quiet.length)} more that failed no test: suppressed, allowed, expected or known`,
        ),
        ...renderList(quiet),
      ),
  );
}
