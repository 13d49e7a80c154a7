import { formatSize } from '../../messages/sizes';
import { groupBy } from '../../records/group-by';
import { go } from './address';
import type { Catalog } from './catalog';
import { html, onWidth, section, svg } from './elements';
import { formatCount } from './numbers';
import type { PageTest } from './page-data';

const HEIGHT = 190;
const MARGIN = { left: 72, right: 4 };
/** Each has a scale of its own, so that a small rise shows beside many live bytes. */
const STRIPS = { rise: { top: 8, bottom: 92 }, live: { top: 116, bottom: 168 } };
const LEAST_BAR = 2;
const LETTER_WIDTH = 6.5;

export interface Timeline {
  element: HTMLElement;
  show(chosen: PageTest | undefined): void;
}

interface Step {
  test: PageTest;
  index: number;
  bytes: number;
  rise: number;
}

interface Scale {
  ticks: number[];
  y(bytes: number): number;
}

/** Tests stand side by side, file by file: in time, those of parallel workers would lie on top of each other. */
function toSteps(tests: PageTest[]): Step[] {
  const starts = new Map<number, number>();
  for (const { file, startedAt } of tests) starts.set(file, Math.min(startedAt, starts.get(file) ?? Infinity));
  const startOf = ({ file }: PageTest): number => starts.get(file) as number;
  return tests
    .toSorted((a, b) => startOf(a) - startOf(b) || a.file - b.file || a.startedAt - b.startedAt)
    .flatMap((test) => (test.live ? { test, bytes: test.live[0], rise: test.live[1] } : []))
    .map((step, index) => ({ ...step, index }));
}

function createScale(values: number[], { top, bottom }: { top: number; bottom: number }): Scale {
  const reach = (sign: number): number => {
    const most = values.reduce((largest, value) => Math.max(largest, sign * value), 0);
    return most > 0 ? 2 ** Math.ceil(Math.log2(most)) : 0;
  };
  const [up, down] = [reach(1), reach(-1)];
  // Each side of zero keeps the room for its label.
  const high = Math.max(up, down / 4, 2);
  const low = down > 0 ? -Math.max(down, high / 4) : 0;
  return { ticks: [high, 0, low || high / 2], y: (bytes) => top + ((high - bytes) / (high - low)) * (bottom - top) };
}

function renderGrid({ ticks, y }: Scale, width: number, plus: string): SVGElement[] {
  return ticks.flatMap((bytes) => {
    const label = (bytes > 0 ? plus : bytes < 0 ? '−' : '') + formatSize(Math.abs(bytes));
    return [
      svg('line', { class: 'grid', x1: MARGIN.left, x2: width - MARGIN.right, y1: y(bytes), y2: y(bytes) }),
      svg('text', { x: MARGIN.left - 8, y: y(bytes) + 4, 'text-anchor': 'end' }, label),
    ];
  });
}

const leftOf = ({ index }: Step, stepWidth: number): number => MARGIN.left + index * stepWidth;

/** One shape for all the bars of a colour, so that many tests cost few elements. */
function renderRises(steps: Step[], stepWidth: number, { y }: Scale): SVGElement[] {
  const barWidth = Math.max(LEAST_BAR, 0.7 * stepWidth);
  const bar = (step: Step): string => {
    const height = Math.sign(step.rise) * Math.max(LEAST_BAR, Math.abs(y(step.rise) - y(0)));
    const left = leftOf(step, stepWidth) + (stepWidth - barWidth) / 2;
    return `M${left.toFixed(1)} ${y(0)}v${(-height).toFixed(1)}h${barWidth.toFixed(1)}V${y(0)}z`;
  };
  const changed = steps.filter(({ rise }) => rise !== 0);
  return [false, true].map((isFault) => {
    const bars = changed.filter(({ test }) => (test.status === 'fault') === isFault).map(bar);
    return svg('path', { class: isFault ? 'rise fault' : 'rise', d: bars.join('') });
  });
}

/** One shape for each file, with its name where there is room. */
function renderFiles(steps: Step[], files: string[], stepWidth: number, { y }: Scale): SVGElement[] {
  return [...groupBy(steps, ({ test }) => test.file)].flatMap(([file, own], index) => {
    const [left, width] = [leftOf(own[0], stepWidth), own.length * stepWidth];
    const outline = own.map(
      (step) => `V${y(step.bytes).toFixed(1)}H${(leftOf(step, stepWidth) + stepWidth).toFixed(1)}`,
    );
    const name = (files[file] as string).replace(/.*\//, '');
    const fits = name.length * LETTER_WIDTH < width;
    return [
      svg('path', { class: index % 2 ? 'area odd' : 'area', d: `M${left} ${y(0)}${outline.join('')}V${y(0)}` }),
      ...(fits ? [svg('text', { x: left + width / 2, y: HEIGHT - 6, 'text-anchor': 'middle' }, name)] : []),
    ];
  });
}

function describeStep({ bytes, rise }: Step): string {
  if (rise === 0) return `Stayed at ${formatCount(bytes, 'byte')}`;
  return `${rise > 0 ? 'Rose' : 'Fell'} by ${formatCount(Math.abs(rise), 'byte')} to ${formatCount(bytes, 'byte')}`;
}

function steepestOf(steps: Step[]): Step | undefined {
  return steps.reduce<Step | undefined>((best, step) => (best && best.rise >= step.rise ? best : step), undefined);
}

export function renderTimeline(catalog: Catalog): Timeline {
  const { tests, files } = catalog.data;
  const steps = toSteps(tests);
  const riseScale = createScale(
    steps.map(({ rise }) => rise),
    STRIPS.rise,
  );
  const liveScale = createScale(
    steps.map(({ bytes }) => bytes),
    STRIPS.live,
  );
  const label = 'Live bytes. The left and right arrow keys step through the tests, and Enter chooses one.';
  const style = `height: ${HEIGHT}px`;
  const canvas = html('div', { class: 'timeline', style, tabindex: 0, role: 'application', 'aria-label': label });
  const nothing = tests.length > 0 ? 'No test has left figures.' : 'No test was checked.';
  const caption = html('p', { class: 'caption', role: 'status' }, nothing);
  const column = { y: STRIPS.rise.top, height: STRIPS.live.bottom - STRIPS.rise.top };
  const [cursor, outline] = [svg('rect', { class: 'cursor', ...column }), svg('rect', { class: 'outline', ...column })];

  let stepWidth = 0;
  let current = steepestOf(steps);
  let chosen: Step | undefined;
  const cover = (rect: SVGElement, step: Step | undefined): void => {
    rect.setAttribute('x', String(step ? leftOf(step, stepWidth) : 0));
    rect.setAttribute('width', String(step ? Math.max(LEAST_BAR, stepWidth) : 0));
  };
  const point = (step: Step | undefined): void => {
    current = step ?? current;
    cover(cursor, current);
    cover(outline, chosen);
    if (current) caption.textContent = `${describeStep(current)} in ${catalog.fullName(current.test)}`;
  };
  // Where tests are narrower than their bars, the pointer means the bar that it is on.
  const stepAt = ({ clientX }: MouseEvent): Step | undefined => {
    const x = clientX - canvas.getBoundingClientRect().left - MARGIN.left;
    const reach = stepWidth < LEAST_BAR ? LEAST_BAR : 0;
    const [first, last] = [Math.floor((x - reach) / stepWidth), Math.floor((x + reach) / stepWidth)];
    return last < 0 ? undefined : steepestOf(steps.slice(Math.max(0, first), last + 1));
  };
  const choose = (step: Step | undefined): void => step && go(catalog.addressOfTest(step.test), 'inPlace');

  onWidth(canvas, () => {
    const width = canvas.clientWidth;
    stepWidth = (width - MARGIN.left - MARGIN.right) / steps.length;
    const shapes = [
      ...renderGrid(riseScale, width, '+'),
      ...renderGrid(liveScale, width, ''),
      ...renderRises(steps, stepWidth, riseScale),
      ...renderFiles(steps, files, stepWidth, liveScale),
    ];
    canvas.replaceChildren(svg('svg', { width, height: HEIGHT }, cursor, ...shapes, outline));
    point(current);
  });
  canvas.addEventListener('pointermove', (event) => point(stepAt(event)));
  canvas.addEventListener('pointerleave', () => point(chosen));
  canvas.addEventListener('click', (event) => choose(stepAt(event)));
  canvas.addEventListener('keydown', ({ key }) => {
    if (key === 'Enter') choose(current);
    else if (current) point(steps[current.index + Number(key === 'ArrowRight') - Number(key === 'ArrowLeft')]);
  });

  const hint = html('span', { class: 'dim' }, 'Each test’s rise, and what the worker then had');
  return {
    element: section('live', 'Live bytes', [hint], html('div', { class: 'card padded' }, canvas, caption)),
    show(test) {
      chosen = steps.find((step) => step.test === test);
      point(chosen);
    },
  };
}
