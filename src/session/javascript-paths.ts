// How JavaScript holds a wrapper. It takes a snapshot of V8's heap, which costs seconds.
import { pathToFileURL } from 'node:url';
import type { Census } from '../core/census';
import { HeapSnapshot, type Edge } from '../core/heap-snapshot';

export interface JavaScriptPath {
  className: string;
  /** From the nearest variable, as in `sessions.byUser[…]`. Absent where nothing holds the wrapper any more. */
  expression?: string;
  /** The number of the strong reference at which the path starts, where only one of those holds it. */
  reference?: number;
  /** That variable is the test file's, or the path leads through what a mock has recorded. */
  byTest: boolean;
}

const MOST_STEPS = 8;
const IDENTIFIER = /^[\p{ID_Start}$_#][\p{ID_Continue}$]*$/u;
/** V8 shows a value of a WeakMap as held both by its key and by the table. */
const WEAK_MAP_VALUE = 'part of key';

/** Shows in the snapshot which node is which object of the census. */
class CensusObjects {
  static shown: CensusObjects | undefined;
  [number: `#${number}`]: object | undefined;
}

/** No object outlives this call in a local, which the snapshot would show as its holder. */
function showObjects(census: Census, references: number[]): void {
  const shown = (CensusObjects.shown = new CensusObjects());
  for (let number = census.firstWrapper; number < census.size; number++) shown[`#${number}`] = census.objectOf(number);
  for (const number of references) shown[`#${number}`] = census.objectOf(number);
}

function spellStep(heap: HeapSnapshot, { type, name, from }: Edge): string {
  if (type === 'property' && !name.startsWith('<')) return IDENTIFIER.test(name) ? `.${name}` : '[…]';
  const isCollection = name === 'table' && /Map|Set/.test(heap.nameOf(from));
  return type === 'element' || isCollection ? '[…]' : '';
}

export class JavaScriptPaths {
  readonly #heap: HeapSnapshot;
  readonly #nodes = new Map<number, number>();
  /** The strong references, by the nodes of their objects. */
  readonly #referenced = new Map<number, number>();
  readonly #reachedBy = new Map<number, Edge | undefined>();
  readonly #testScopes = new Set<number>();

  constructor(census: Census, testFile: string) {
    const references = census.references.filter(({ isStrong }) => isStrong).map(({ number }) => number);
    showObjects(census, references);
    try {
      this.#heap = HeapSnapshot.take();
    } finally {
      CensusObjects.shown = undefined;
    }
    for (let node = 0; node < this.#heap.size; node++) this.#examine(node, testFile);
    for (const number of references) this.#referenced.set(this.#nodes.get(number) ?? -1, number);
    this.#referenced.delete(-1);
    this.#search([0]);
    this.#search([...this.#referenced.keys()]);
  }

  to(wrapper: number): JavaScriptPath | undefined {
    const heap = this.#heap;
    const node = this.#nodes.get(wrapper);
    if (node === undefined) return undefined;
    const className = heap.typeOf(node) === 'closure' ? 'function' : heap.nameOf(node).replace(/^system \/ /, '');
    if (!this.#reachedBy.has(node)) return { className, byTest: false };

    const path: Edge[] = [];
    for (let edge = this.#reachedBy.get(node); edge; edge = this.#reachedBy.get(edge.from)) path.push(edge);
    path.reverse();
    const variable = path.findLast(({ type }) => type === 'context');
    const mock = path.findLast(({ from }) => heap.follow(from, '_isMockFunction') !== undefined);
    const isInMock = mock !== undefined && (!variable || path.indexOf(mock) > path.indexOf(variable));
    const steps = path.slice(variable ? path.indexOf(variable) + 1 : 0).map((edge) => this.#spell(edge, mock));
    return {
      className,
      expression: (variable?.name ?? '') + shorten(steps.filter(Boolean)),
      reference: this.#referenced.get(path[0]?.from ?? node),
      byTest: isInMock || (variable !== undefined && this.#testScopes.has(variable.from)),
    };
  }

  #spell(edge: Edge, mock: Edge | undefined): string {
    if (this.#heap.typeOf(edge.from) === 'synthetic') return '';
    if (edge.name.includes(WEAK_MAP_VALUE)) return edge === mock ? '.mock' : '[…]';
    return spellStep(this.#heap, edge);
  }

  #examine(node: number, testFile: string): void {
    const heap = this.#heap;
    const type = heap.typeOf(node);
    if (type === 'object' && heap.nameOf(node) === CensusObjects.name) {
      const shown = heap.edgesOf(node).filter(({ name }) => /^#\d+$/.test(name));
      for (const { name, to } of shown)
        if (heap.typeOf(to) !== 'hidden' || /External/.test(heap.nameOf(to)))
          this.#nodes.set(Number(name.slice(1)), to);
      this.#reachedBy.set(node, undefined);
    } else if (type === 'closure') {
      const script = heap.follow(heap.follow(node, 'shared'), 'script', 'script_or_debug_info');
      const name = script === undefined ? '' : heap.nameOf(script);
      if (!name.endsWith(testFile) && !name.endsWith(pathToFileURL(testFile).href)) return;
      let scope = heap.follow(node, 'context');
      for (; scope !== undefined && !this.#testScopes.has(scope); scope = heap.follow(scope, 'previous')) {
        this.#testScopes.add(scope);
      }
    }
  }

  /** Breadth first, so each path is the shortest. */
  #search(starts: number[]): void {
    const heap = this.#heap;
    const queue = starts.filter((node) => !this.#reachedBy.has(node));
    for (const node of queue) this.#reachedBy.set(node, undefined);
    for (const from of queue) {
      const type = heap.typeOf(from);
      for (const edge of heap.edgesOf(from)) {
        if (edge.type === 'weak' || this.#reachedBy.has(edge.to)) continue;
        if (type === 'synthetic' && this.#referenced.has(edge.to)) continue;
        if (type === 'array' && edge.name.includes(WEAK_MAP_VALUE)) continue;
        this.#reachedBy.set(edge.to, edge);
        queue.push(edge.to);
      }
    }
  }
}

/** A list of any length is one holder, so a step that repeats is spelt once. */
function shorten(steps: string[]): string {
  const distinct = steps.filter((step, index) => step === '[…]' || step !== steps[index - 1]);
  return distinct.length > MOST_STEPS ? `${distinct.slice(0, MOST_STEPS).join('')}…` : distinct.join('');
}
