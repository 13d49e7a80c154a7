import { followAddress, link, scrollBackTo, unknownKeys, type Address, type Arrival } from './address';
import { Catalog } from './catalog';
import { renderChosenTest } from './chosen-test';
import { html } from './elements';
import { renderFindings } from './findings';
import { isMeasure, renderFlameGraph } from './flame-graph';
import { renderBar, renderOverview, SECTIONS } from './header';
import type { PageBug, PageData, PageTest } from './page-data';
import './styles/base.css';
import './styles/charts.css';
import './styles/findings.css';
import './styles/tests.css';
import { renderTestsTable } from './tests-table';
import { renderTimeline } from './timeline';

const data: PageData = JSON.parse(document.getElementById('data')?.textContent ?? '');
const catalog = new Catalog(data);
const findings = renderFindings(catalog);
const table = renderTestsTable(catalog);
const timeline = renderTimeline(catalog);
const flameGraph = renderFlameGraph(data);
const chosenTest = html('div');
const ofTest = html('div', {}, chosenTest, flameGraph.element);
const mistake = html('p', { class: 'card mistake', role: 'alert' });

let shown: { test?: PageTest; bug?: PageBug } = {};

/** What the address names, and the report lacks. */
function listMissing({ test, finding, bytes, section }: Address): string[] {
  const missing = [
    test && !catalog.tests.find(test) && `test “${test}”`,
    finding && !catalog.bugs.find(finding) && `finding “${finding}”`,
    bytes && !isMeasure(bytes) && `graph of “${bytes}” bytes`,
    section && !Object.hasOwn(SECTIONS, section) && `section “${section}”`,
    ...unknownKeys().map((key) => `“${key}”`),
  ];
  return missing.flatMap((each) => each || []);
}

function showMistake(missing: string[]): void {
  mistake.hidden = missing.length === 0;
  const text = `This report has no ${missing.join(' and no ')}. The address may be from another run. `;
  const whole = link({ search: undefined, ...catalog.addressOfTest(undefined) }, {}, 'Show the whole report');
  mistake.replaceChildren(...(mistake.hidden ? [] : [text, whole]));
}

function bringUp(element: HTMLElement | null, block: ScrollLogicalPosition): void {
  if (!element) return;
  if (element.tabIndex < 0) element.tabIndex = -1;
  element.focus({ preventScroll: true });
  element.scrollIntoView({ block });
}

function show(address: Address, arrival: Arrival): void {
  const [test, bug] = [catalog.tests.find(address.test), catalog.bugs.find(address.finding)];
  showMistake(listMissing(address));
  table.show(address.search ?? '', test);
  if (test !== shown.test) {
    timeline.show(test);
    chosenTest.replaceChildren(...(test ? [renderChosenTest(test, catalog)] : []));
  }
  flameGraph.show(test, isMeasure(address.bytes) ? address.bytes : (test?.measure ?? 'allocated'));
  if (arrival === 'history' && shown.bug && shown.bug !== bug) findings.close(shown.bug);
  const heading = bug && findings.open(bug);
  shown = { test, bug };
  document.title = [bug?.headline ?? test?.name, `${data.project}: ${data.outcome}`].filter(Boolean).join(' · ');

  // A finding lies wherever the open ones above it have pushed it, so a position that the browser has kept is stale.
  history.scrollRestoration = bug ? 'manual' : 'auto';
  if (arrival === 'inPlace' || (arrival === 'history' && scrollBackTo(address))) return;
  if (!mistake.hidden) bringUp(mistake, 'nearest');
  else if (address.section) bringUp(document.getElementById(address.section), 'start');
  else if (heading) bringUp(heading, 'start');
  else if (test) bringUp(ofTest, 'nearest');
  else if (address.search) bringUp(table.element, 'start');
  else if (address.bytes) bringUp(flameGraph.element, 'start');
}

document.body.append(
  renderBar(data),
  html(
    'main',
    {},
    mistake,
    renderOverview(data),
    html('div', {}, findings.element, table.element),
    html('div', { class: 'charts' }, timeline.element, ofTest),
  ),
);
followAddress(show);
