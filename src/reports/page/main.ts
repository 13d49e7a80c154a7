import { html } from './elements';
import { renderFindings } from './findings';
import { renderFlameGraph } from './flame-graph';
import { renderBar, renderOverview } from './header';
import type { PageData } from './page-data';
import './styles/base.css';
import './styles/charts.css';
import './styles/findings.css';
import { renderTestsTable } from './tests-table';
import { renderTimeline } from './timeline';

const data: PageData = JSON.parse(document.getElementById('data')?.textContent ?? '');
const { element: flameGraph, showTest } = renderFlameGraph(data);

document.title = `${data.project}: ${data.outcome}`;
document.body.append(
  renderBar(data),
  html(
    'main',
    {},
    renderOverview(data),
    html('div', {}, renderFindings(data, showTest), renderTestsTable(data, showTest)),
    html('div', { class: 'charts' }, flameGraph, renderTimeline(data)),
  ),
);
