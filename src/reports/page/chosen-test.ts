import { link } from './address';
import type { Catalog } from './catalog';
import { html, section } from './elements';
import { formatFigure, notesOn } from './figures';
import type { PageTest } from './page-data';

function renderFigures(test: PageTest, { data }: Catalog): HTMLElement {
  const figures = data.columns.map(({ heading, meaning }, index) => {
    const { rounded, exact } = formatFigure(test.figures[index] as number, index);
    const mark = notesOn(test, heading).length > 0 && '*';
    return html('div', {}, html('dt', { title: meaning }, heading), html('dd', { title: exact }, rounded, mark));
  });
  return html('dl', { class: 'figures' }, ...figures);
}

/** The test that the charts show, with its findings and what there is to say of its figures. */
export function renderChosenTest(test: PageTest, catalog: Catalog): HTMLElement {
  const findings = catalog.sightingsIn(test).map(({ bug, headline = bug.headline }) => {
    const badge = html('span', { class: `badge ${bug.tone}` }, bug.rule);
    return html('li', {}, badge, link(catalog.addressOfBug(bug), {}, headline));
  });
  const card = html(
    'div',
    { class: 'card padded chosen' },
    html('p', {}, html('span', { class: `status ${test.status}` }, test.status), html('b', {}, catalog.fullName(test))),
    findings.length > 0 && html('ul', {}, ...findings),
    renderFigures(test, catalog),
    ...(test.notes ?? []).map(({ text }) => html('p', { class: 'dim note' }, `* ${text}`)),
  );
  const wholeRun = link({ ...catalog.addressOfTest(undefined), section: 'sites' }, {}, 'Show whole run');
  return section('test', 'Chosen test', [wholeRun], card);
}
