import { html, onWidth, section, svg } from './elements';
import { formatNumber } from './numbers';
import { formatSize } from '../../messages/sizes';
import type { PageData, PageTest } from './page-data';

const HEIGHT = 200;
const MARGIN = { top: 10, right: 12, bottom: 24, left: 64 };
const GRID_LINES = 4;

interface Scales {
  x(test: PageTest): number;
  y(bytes: number): number;
}

/** Tests stand side by side, file by file: in time, those of parallel workers would lie on top of each other. */
function inRunOrder(tests: PageTest[]): PageTest[] {
  const starts = new Map<number, number>();
  for (const { file, startedAt } of tests) starts.set(file, Math.min(startedAt, starts.get(file) ?? Infinity));
  const startOf = ({ file }: PageTest): number => starts.get(file) as number;
  return tests.toSorted((a, b) => startOf(a) - startOf(b) || a.file - b.file || a.startedAt - b.startedAt);
}

function renderGrid(top: number, width: number, { y }: Scales): SVGElement[] {
  return Array.from({ length: GRID_LINES + 1 }, (_, line) => (top * line) / GRID_LINES).flatMap((bytes) => [
    svg('line', { class: 'grid', x1: MARGIN.left, x2: width - MARGIN.right, y1: y(bytes), y2: y(bytes) }),
    svg('text', { x: MARGIN.left - 8, y: y(bytes) + 4, 'text-anchor': 'end' }, formatSize(bytes)),
  ]);
}

/** One shape for each file, with its name where there is room. */
function renderFiles(tests: PageTest[], files: string[], step: number, { x, y }: Scales): SVGElement[] {
  const byFile = new Map<number, PageTest[]>();
  for (const test of tests) {
    if (!byFile.has(test.file)) byFile.set(test.file, []);
    byFile.get(test.file)?.push(test);
  }
  return [...byFile].flatMap(([file, own], index) => {
    const left = x(own[0] as PageTest);
    const steps = own.map((test) => `V${y(test.liveBytes).toFixed(1)}H${(x(test) + step).toFixed(1)}`).join('');
    const name = (files[file] as string).replace(/.*\//, '');
    const fits = name.length * 6.5 < own.length * step;
    return [
      svg('path', { class: index % 2 ? 'area odd' : 'area', d: `M${left} ${y(0)}${steps}V${y(0)}` }),
      ...(fits
        ? [svg('text', { x: left + (own.length * step) / 2, y: HEIGHT - 6, 'text-anchor': 'middle' }, name)]
        : []),
    ];
  });
}

export function renderTimeline(data: PageData): HTMLElement {
  const tests = inRunOrder(data.tests);
  const positions = new Map(tests.map((test, index) => [test, index]));
  const peak = tests.reduce((most, { liveBytes }) => Math.max(most, liveBytes), 0);
  const top = 2 ** Math.ceil(Math.log2(Math.max(peak, GRID_LINES)));
  const label = 'Live bytes after each test. The left and right arrow keys step through the tests.';
  const canvas = html('div', { class: 'timeline', tabindex: 0, role: 'application', 'aria-label': label });
  const caption = html('p', { class: 'caption', role: 'status' }, 'No test was checked.');
  const cursor = svg('rect', { class: 'cursor', y: MARGIN.top, height: HEIGHT - MARGIN.top - MARGIN.bottom });

  let step = 0;
  const scales: Scales = {
    x: (test) => MARGIN.left + (positions.get(test) as number) * step,
    y: (bytes) => HEIGHT - MARGIN.bottom - (bytes / top) * (HEIGHT - MARGIN.top - MARGIN.bottom),
  };
  let current = tests.findIndex(({ liveBytes }) => liveBytes === peak);
  const point = (index: number): void => {
    const test = tests[index];
    if (!test) return;
    current = index;
    cursor.setAttribute('x', String(scales.x(test)));
    cursor.setAttribute('width', String(Math.max(1, step)));
    caption.textContent = `${formatNumber(test.liveBytes)} bytes after ${data.files[test.file]} › ${test.name}`;
  };

  onWidth(canvas, () => {
    const width = canvas.clientWidth;
    step = (width - MARGIN.left - MARGIN.right) / tests.length;
    const shapes = [...renderGrid(top, width, scales), ...renderFiles(tests, data.files, step, scales)];
    canvas.replaceChildren(svg('svg', { width, height: HEIGHT }, ...shapes, cursor));
    point(current);
  });
  canvas.addEventListener('pointermove', ({ clientX }) =>
    point(Math.floor((clientX - canvas.getBoundingClientRect().left - MARGIN.left) / step)),
  );
  canvas.addEventListener('keydown', ({ key }) =>
    point(current + Number(key === 'ArrowRight') - Number(key === 'ArrowLeft')),
  );

  const hint = html('span', { class: 'dim' }, 'Owned bytes in the worker after each test');
  return section('live', 'Live bytes', [hint], html('div', { class: 'card padded' }, caption, canvas));
}
