import flamegraph, { type FlameNode } from 'd3-flame-graph';
import { select } from 'd3-selection';
import { go } from './address';
import { button, html, onWidth, section } from './elements';
import { buildFlameTree, type FlameFrame } from './flame-tree';
import { formatCount } from './numbers';
import type { PageData, PageMeasure, PageTest } from './page-data';

type Node = FlameNode<FlameFrame>;

export interface FlameGraph {
  element: HTMLElement;
  /** Without a test, it shows the whole run. */
  show(test: PageTest | undefined, measure: PageMeasure): void;
}

interface Drawing {
  /** Says whether the key is one of those that walk the graph. */
  handleKey(key: string): boolean;
  /** Takes the width that the canvas has now, and keeps the zoom. */
  resize(): void;
}

const MEASURES: Record<PageMeasure, { label: string; hue: number }> = {
  allocated: { label: 'Allocated', hue: 205 },
  retained: { label: 'Retained', hue: 35 },
  lost: { label: 'Lost', hue: 355 },
};

export function isMeasure(name: string | undefined): name is PageMeasure {
  return name !== undefined && Object.hasOwn(MEASURES, name);
}

function siblings(node: Node, side: 'before' | 'after'): Node[] {
  const all = node.parent?.children ?? [];
  return side === 'before' ? all.slice(0, all.indexOf(node)).reverse() : all.slice(all.indexOf(node) + 1);
}

/** Where each key may lead, the nearest first. */
const MOVES: Record<string, (node: Node) => Node[]> = {
  ArrowUp: ({ parent }) => (parent ? [parent] : []),
  ArrowDown: ({ children }) => children ?? [],
  ArrowLeft: (node) => siblings(node, 'before'),
  ArrowRight: (node) => siblings(node, 'after'),
};

function colourOf({ name, library }: FlameFrame, hue: number): string {
  const scatter = [...name].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) % 997, 0) % 25;
  return library
    ? `hsl(${hue} 14% var(--flame-light))`
    : `hsl(${hue - 12 + scatter} var(--flame-colour) var(--flame-light))`;
}

function draw(canvas: HTMLElement, caption: HTMLElement, tree: FlameFrame, hue: number): Drawing {
  const describe = ({ data: { name, location, value } }: Node): string =>
    `${name}${location ? ` (${location})` : ''}: ${formatCount(value, 'byte')}, ${((100 * value) / tree.value).toFixed(1)}%`;
  // The library leaves out the frames that are too narrow, and those beside the zoom.
  const firstDrawn = (nodes: Node[]): Node | undefined => {
    const drawn = new Set(select(canvas).selectAll('g').data());
    return nodes.find((node) => drawn.has(node));
  };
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
    .onClick((node) => point((zoomed = node)));
  select(canvas).datum(tree).call(chart);
  const root = select<HTMLElement, Node>(canvas).datum();
  let [current, zoomed] = [root, root];
  point(root);

  return {
    handleKey(key) {
      const move = MOVES[key];
      if (key === 'Enter' || key === 'Escape') chart.zoomTo(key === 'Enter' ? current : root);
      else if (move) point(firstDrawn(move(current)) ?? current);
      else return false;
      canvas.querySelector('[data-current]')?.scrollIntoView({ block: 'nearest' });
      return true;
    },
    resize() {
      const pointed = current;
      chart.width(canvas.clientWidth).zoomTo(zoomed);
      point(firstDrawn([pointed]) ?? zoomed);
    },
  };
}

export function renderFlameGraph(data: PageData): FlameGraph {
  const label = 'Flame graph. Arrow keys move, Enter zooms in, and Escape zooms out.';
  const canvas = html('div', { class: 'flame', tabindex: 0, role: 'application', 'aria-label': label });
  const caption = html('p', { class: 'caption', role: 'status' });
  const scope = html('span', { class: 'dim' });
  const choices = Object.entries(MEASURES).map(([bytes, measure]) =>
    button({ value: bytes }, measure.label, () => go({ bytes }, 'inPlace')),
  );
  let shown: { test: PageTest | undefined; measure: PageMeasure } | undefined;
  let drawing: Drawing | undefined;
  canvas.addEventListener('keydown', (event) => {
    // Alt with an arrow is the browser's Back and Forward.
    if (!event.altKey && !event.metaKey && drawing?.handleKey(event.key)) event.preventDefault();
  });
  onWidth(canvas, () => drawing?.resize());

  const controls = [scope, html('div', { class: 'choices', role: 'group', 'aria-label': 'Bytes' }, ...choices)];
  return {
    element: section('sites', 'Allocation sites', controls, html('div', { class: 'card padded' }, canvas, caption)),
    show(test, measure) {
      if (shown?.measure === measure && shown.test === test) return;
      shown = { test, measure };
      const tree = buildFlameTree(data, test ? [test] : data.tests, measure);
      for (const choice of choices) choice.setAttribute('aria-pressed', String(choice.value === measure));
      scope.textContent = test ? 'Chosen test' : 'Whole run';
      canvas.replaceChildren();
      caption.textContent = test && !test.live ? 'The crash has left no figures.' : `No bytes were ${measure}.`;
      drawing = tree.value > 0 ? draw(canvas, caption, tree, MEASURES[measure].hue) : undefined;
    },
  };
}
