// How JavaScript holds a wrapper. It takes a snapshot of V8's heap, which costs seconds.
import { relative, sep } from 'node:path';
import type { Census } from '../core/census';
import { HeapSnapshot, type Edge } from '../core/heap-snapshot';
import { toPath } from './script-paths';

export interface JavaScriptPath {
  className: string;
  /** From a variable, as in `sessions.byUser[…]`. Absent where nothing holds the wrapper any more. */
  expression?: string;
  /** The number of the strong reference at which the path starts, where only one of those holds it. */
  reference?: number;
  /** The test's own variables, a mock's record or a pending timer hold it, or nothing does. */
  byTest: boolean;
}

const MOST_STEPS = 8;
const MANY_SCOPES = 8;
const IS_FILE = /^(?:file:\/\/)?\//;
const FOR_TESTS = /^(?:__tests__|__mocks__|tests?|spec)$/;
const ITEM = '[…]';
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
  if (type === 'property' && !name.startsWith('<')) return IDENTIFIER.test(name) ? `.${name}` : ITEM;
  if (type === 'context') return `, in a closure's ${name}`;
  const isCollection = name === 'table' && /Map|Set/.test(heap.nameOf(from));
  return type === 'element' || isCollection ? ITEM : '';
}

export class JavaScriptPaths {
  readonly #heap: HeapSnapshot;
  readonly #nodes = new Map<number, number>();
  /** The strong references, by the nodes of their objects. */
  readonly #referenced = new Map<number, number>();
  readonly #reachedBy = new Map<number, Edge | undefined>();
  readonly #testScopes = new Set<number>();

  constructor(
    census: Census,
    private readonly file: { paths: string[]; rootDir: string },
  ) {
    const references = census.references.filter(({ isStrong }) => isStrong).map(({ number }) => number);
    showObjects(census, references);
    try {
      this.#heap = HeapSnapshot.take();
    } finally {
      CensusObjects.shown = undefined;
    }
    for (let node = 0; node < this.#heap.size; node++) this.#examine(node);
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
    if (!this.#reachedBy.has(node)) return { className, byTest: true };

    const path: Edge[] = [];
    for (let edge = this.#reachedBy.get(node); edge; edge = this.#reachedBy.get(edge.from)) path.push(edge);
    path.reverse();
    const reference = this.#referenced.get(path[0]?.from ?? node);
    const steps = path.map((edge) => this.#spell(edge));
    // A scope that is made anew for each wrapper does not say who collects them. One after the last collection mostly is.
    const end = steps.lastIndexOf(ITEM);
    const lasts = ({ from }: Edge): boolean => (this.#testScopes.has(from) ? !this.#isOneOfMany(from) : end < 0);
    const start = path.findLastIndex((edge, index) => this.#isVariable(edge) && (index < end || lasts(edge)));
    const variable = path[start];
    const name = variable?.type === 'property' ? `globalThis${steps[start]}` : (variable?.name ?? '');
    const isTests =
      reference === undefined && this.#isTests(path.slice(Math.max(start, 0)), steps.slice(Math.max(start, 0)));
    return {
      className,
      expression: name + shorten(steps.slice(start + 1).filter(Boolean)),
      reference,
      byTest: isTests || this.#passesPendingTimer(path),
    };
  }

  #isVariable({ type, name, from }: Edge): boolean {
    if (type !== 'property' || name === '__proto__') return type === 'context';
    return this.#heap.follow(from, 'globalThis', 'expectNoLeaks') !== undefined;
  }

  #isMock(node: number): boolean {
    return this.#heap.follow(node, '_isMockFunction') !== undefined;
  }

  #isOneOfMany(testScope: number): boolean {
    const codeOf = (scope: number): number | undefined => this.#heap.follow(scope, 'scope_info');
    const code = codeOf(testScope);
    return [...this.#testScopes].filter((scope) => codeOf(scope) === code).length >= MANY_SCOPES;
  }

  /** A fake clock, or a real timer that fires once. That one's `_repeat` is null, which V8 shows as a hidden node. */
  #passesPendingTimer(path: Edge[]): boolean {
    const heap = this.#heap;
    const repeat = heap.follow(
      path.find(({ name }) => name === '_onTimeout' || name === '_timerArgs')?.from,
      '_repeat',
    );
    if (repeat !== undefined && heap.typeOf(repeat) === 'hidden') return true;
    return path.some(({ from }) => heap.follow(from, 'loopLimit') !== undefined);
  }

  /** The path starts at a variable. A collection inside an object of a library's class is that library's. */
  #isTests([variable, ...rest]: Edge[], [, ...steps]: string[]): boolean {
    if (rest.some(({ from }) => this.#isMock(from))) return true;
    const isOwn =
      variable?.type === 'property' || (variable?.type === 'context' && this.#testScopes.has(variable.from));
    const toCollection = rest.slice(0, steps.includes(ITEM) ? steps.indexOf(ITEM) + 1 : undefined);
    return isOwn && steps.some(Boolean) && !toCollection.some(({ from }) => this.#isOfLibraryClass(from));
  }

  #isOfLibraryClass(node: number): boolean {
    const heap = this.#heap;
    const script = this.#scriptOf(heap.follow(heap.follow(node, '__proto__'), 'constructor'));
    return IS_FILE.test(script) && !this.#isTestCode(script);
  }

  #scriptOf(closure: number | undefined): string {
    const heap = this.#heap;
    const script = heap.follow(heap.follow(closure, 'shared'), 'script', 'script_or_debug_info');
    return script === undefined ? '' : heap.nameOf(script).replace(/^system \/ Script \/ /, '');
  }

  /** A test file, or a helper in one of the project's folders for tests. */
  #isTestCode(script: string): boolean {
    if (!IS_FILE.test(script)) return false;
    const path = toPath(script);
    const folders = relative(this.file.rootDir, path).split(sep);
    return (
      this.file.paths.includes(path) ||
      (!folders.includes('node_modules') && folders.some((name) => FOR_TESTS.test(name)))
    );
  }

  #spell(edge: Edge): string {
    if (this.#heap.typeOf(edge.from) === 'synthetic') return '';
    if (edge.name.includes(WEAK_MAP_VALUE)) return this.#isMock(edge.from) ? '.mock' : ITEM;
    return spellStep(this.#heap, edge);
  }

  #examine(node: number): void {
    const heap = this.#heap;
    const type = heap.typeOf(node);
    if (type === 'object' && heap.nameOf(node) === CensusObjects.name) {
      const shown = heap.edgesOf(node).filter(({ name }) => /^#\d+$/.test(name));
      for (const { name, to } of shown)
        if (heap.typeOf(to) !== 'hidden' || /External/.test(heap.nameOf(to)))
          this.#nodes.set(Number(name.slice(1)), to);
      this.#reachedBy.set(node, undefined);
    } else if (type === 'closure' && this.#isTestCode(this.#scriptOf(node))) {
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
  const distinct = steps.filter((step, index) => step === ITEM || step !== steps[index - 1]);
  return distinct.length > MOST_STEPS ? `${distinct.slice(0, MOST_STEPS).join('')}…` : distinct.join('');
}
