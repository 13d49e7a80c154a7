import flamegraph, { type FlameNode } from 'd3-flame-graph';
import { select } from 'd3-selection';
import { button, html, onWidth, section } from './elements';
import { formatNumber } from './numbers';
import type { PageData, PageFrame, PageTest } from './page-data';

interface FlameFrame extends PageFrame {
  /** Bytes, with those of its callees. */
  value: number;
  children: FlameFrame[];
}

/** An index into a site. */
type Measure = 1 | 2 | 3;

function sumByStack(tests: PageTest[], measure: Measure): Map<number, number> {
  const sums = new Map<number, number>();
  for (const { sites } of tests) {
    for (const site of sites) if (site[measure] > 0) sums.set(site[0], (sums.get(site[0]) ?? 0) + site[measure]);
  }
  return sums;
}

/** Merges the stacks of some tests from the outermost frame inward, with the heaviest callee first. */
function buildFlameTree(data: PageData, tests: PageTest[], measure: Measure): FlameFrame {
  const root: FlameFrame = { name: 'all', location: '', library: true, value: 0, children: [] };
  const callees = new Map<FlameFrame, Map<number, FlameFrame>>();
  for (const [stack, bytes] of sumByStack(tests, measure)) {
    let node = root;
    root.value += bytes;
    for (const frame of data.stacks[stack] ?? []) {
      const known = callees.get(node) ?? new Map<number, FlameFrame>();
      callees.set(node, known);
      node = known.get(frame) ?? { ...(data.frames[frame] as PageFrame), value: 0, children: [] };
      known.set(frame, node);
      node.value += bytes;
    }
  }
  for (const [node, known] of callees) node.children = [...known.values()].sort((a, b) => b.value - a.value);
  return root;
}

type Node = FlameNode<FlameFrame>;

const MEASURES: [label: string, measure: Measure, hue: number][] = [
  ['Allocated', 1, 205],
  ['Retained', 2, 35],
  ['Lost', 3, 355],
];

function sibling(node: Node, step: number): Node | undefined {
  const siblings = node.parent?.children ?? [];
  return siblings[siblings.indexOf(node) + step];
}

const MOVES: Record<string, (node: Node) => Node | null | undefined> = {
  ArrowUp: (node) => node.parent,
  ArrowDown: (node) => node.children?.[0],
  ArrowLeft: (node) => sibling(node, -1),
  ArrowRight: (node) => sibling(node, 1),
};

function colourOf({ name, library }: FlameFrame, hue: number): string {
  const scatter = [...name].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 997, 0) % 25;
  return library
    ? `hsl(${hue} 14% var(--flame-light))`
    : `hsl(${hue - 12 + scatter} var(--flame-colour) var(--flame-light))`;
}

/** Draws a tree into `canvas`, and gives the handler of the keys that walk it. */
function draw(canvas: HTMLElement, caption: HTMLElement, tree: FlameFrame, hue: number): (key: string) => boolean {
  const describe = ({ data: { name, location, value } }: Node): string =>
    `${name}${location ? ` (${location})` : ''}: ${formatNumber(value)} bytes, ${((100 * value) / tree.value).toFixed(1)}%`;
  const point = (node: Node): void => {
    current = node;
    caption.textContent = describe(node);
    select(canvas)
      .selectAll('g')
      .attr('data-current', (other) => (other === node ? '' : null));
  };
  const chart = flamegraph<FlameFrame>()
    .width(canvas.clientWidth)
    .cellHeight(22)
    .minFrameSize(3)
    .inverted(true)
    .resetHeightOnZoom(true)
    .transitionDuration(0)
    .setLabelHandler(describe)
    .setColorMapper(({ data }) => colourOf(data, hue))
    .onHover(point)
    .onClick(point);
  select(canvas).datum(tree).call(chart);
  const root = select<HTMLElement, Node>(canvas).datum();
  let current = root;
  point(root);

  return (key) => {
    if (key === 'Enter' || key === 'Escape') chart.zoomTo(key === 'Enter' ? current : root);
    else if (key in MOVES) point(MOVES[key]?.(current) ?? current);
    else return false;
    return true;
  };
}

export function renderFlameGraph(data: PageData): { element: HTMLElement; showTest(test: PageTest): void } {
  const label = 'Flame graph. Arrow keys move, Enter zooms in, and Escape zooms out.';
  const canvas = html('div', { class: 'flame', tabindex: 0, role: 'application', 'aria-label': label });
  const caption = html('p', { class: 'caption', role: 'status' });
  const scope = html('span', { class: 'dim scope' });
  let [chosen] = MEASURES as [(typeof MEASURES)[number]];
  let only: PageTest | undefined;
  let handleKey: ((key: string) => boolean) | undefined;

  const refresh = (): void => {
    const [name, measure, hue] = chosen;
    const tree = buildFlameTree(data, only ? [only] : data.tests, measure);
    for (const choice of choices) choice.setAttribute('aria-pressed', String(choice.textContent === name));
    scope.textContent = only ? `${data.files[only.file]} › ${only.name}` : 'Whole run';
    wholeRun.hidden = !only;
    canvas.replaceChildren();
    caption.textContent = `No bytes were ${name.toLowerCase()}.`;
    handleKey = tree.value > 0 ? draw(canvas, caption, tree, hue) : undefined;
  };
  const focusOn = (test: PageTest | undefined): void => {
    only = test;
    refresh();
    canvas.focus({ preventScroll: true });
    element.scrollIntoView({ block: 'nearest' });
  };
  const choices = MEASURES.map((measure) =>
    button({}, measure[0], () => {
      chosen = measure;
      refresh();
    }),
  );
  const wholeRun = button({}, 'Show whole run', () => focusOn(undefined));
  canvas.addEventListener('keydown', (event) => handleKey?.(event.key) && event.preventDefault());
  onWidth(canvas, refresh);

  const controls = [
    scope,
    wholeRun,
    html('div', { class: 'choices', role: 'group', 'aria-label': 'Bytes' }, ...choices),
  ];
  const element = section(
    'sites',
    'Allocation sites',
    controls,
    html('div', { class: 'card padded' }, caption, canvas),
  );
  return { element, showTest: focusOn };
}
