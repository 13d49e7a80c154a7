// Says who holds retained memory, from the root down.
import { basename } from 'node:path';
import type { Census } from '../core/census';
import type { Mark, RawFrame, RawGroup, RawHolder } from '../core/raw';
import { formatFrame } from '../messages/frames';
import { ownFrame } from '../messages/libraries';
import { clip } from '../messages/words';
import type { Holder } from '../records/finding';
import { THREAD } from '../records/handles';
import { symbolize, symbolizeVariable } from '../symbols/symbolize';
import { JavaScriptPaths, type JavaScriptPath } from './javascript-paths';
import type { Stacks } from './stacks';

/** Wrappers and strong references may hold each other in turn, to any depth. */
const MOST_REFERENCES = 2;
const LONGEST_EXPRESSION = 160;

/** For the roots that have no name. */
const PLACES: Partial<Record<RawHolder['root'], string>> = {
  pinned: 'a library that has been unloaded',
  threadLocal: 'a thread-local variable',
  nodeStatic: "Node's event loop",
  nodeBlock: 'Node (an open libuv handle, a callback or instance data)',
  buffer: 'a Buffer',
  mapping: 'a JavaScript value, such as an external or a BigInt',
  code: 'compiled code',
  closedPage: 'a closed page',
  kernel: 'an epoll entry',
};

const NAMELESS_CLASS = /^(?:Object|ArrayBuffer|function|(?:JS)?External.*)$/;
const PENDING_WORK = /async_work|threadsafe_function/;

type Links = Required<Pick<Holder, 'description' | 'chain'>>;

function link(text: string): Links {
  return { description: text, chain: [text] };
}

function join(outer: Links, words: string, inner: Links): Links {
  return { description: outer.description + words + inner.description, chain: [...outer.chain, ...inner.chain] };
}

function describePlace({ root, first, inOwnMapping, inBinary: [binary] }: RawHolder): string {
  if (root === 'nodeStatic' && binary && binary.owner !== 'node') return `a global of ${basename(binary.module)}`;
  if (inOwnMapping) return "a word in the addon's own mappings (perhaps a stale one)";
  const isGivenToNode = root === 'pinned' && first.allocator.startsWith('napi_');
  return PLACES[isGivenToNode ? 'nodeBlock' : root] ?? 'another block';
}

export class Holders {
  #paths: JavaScriptPaths | null | undefined;
  readonly #variables = new Map<string, string>();

  constructor(
    private readonly census: Census,
    private readonly stacks: Stacks,
    private readonly file: { paths: string[]; rootDir: string; since: Mark },
  ) {}

  of({ site, mark }: Pick<RawGroup, 'site' | 'mark'>): Holder | undefined {
    const number = mark === undefined ? undefined : this.census.find(site, mark);
    const raw = number === undefined ? undefined : this.census.holderOf(number);
    if (!raw) return undefined;
    // What grows inside one lasting wrapper is not the test's doing.
    const wrapper = raw.wrapper ?? raw.listed;
    const byTest = wrapper && wrapper.mark > this.file.since && this.#pathTo(wrapper.number)?.byTest;
    return { ...this.#describe(raw, 0), through: raw.through, ...(byTest && { byTest }) };
  }

  #describe(raw: RawHolder, depth: number): Links {
    const { root, first, handle, wrapper, through } = raw;
    const [inBinary] = raw.inBinary;
    if (wrapper !== undefined) return this.#describeWrapper(raw, this.#pathTo(wrapper.number), depth);
    if (root === 'static' && inBinary) return link(this.#describeGlobal(inBinary));
    if (root === 'thread' && first.allocator === THREAD && !inBinary)
      return link(`a running thread${this.#madeIn(first.site)}`);
    if (root === 'thread') return link(this.#describeThread(inBinary));
    const work = root === 'pinned' ? first : handle;
    if (work && PENDING_WORK.test(work.allocator))
      return link(`pending work (${work.allocator})${this.#madeIn(work.site)}`);
    const place = link(describePlace(raw));
    const links = join(place, ', which points to ', link(`a block${this.#madeIn(first.site)}`));
    // With no block between, that block is the held memory itself, and no link on the way to it.
    return through > 0 ? links : { ...links, chain: place.chain };
  }

  #describeGlobal(place: RawFrame): string {
    const key = `${place.offset} ${place.module}`;
    if (!this.#variables.has(key)) {
      const variable = symbolizeVariable(place);
      // Neighbouring words of a stripped binary are mostly one variable, but nothing says so.
      const unnamed = `a global of ${basename(place.module)}, at offset 0x${place.offset.toString(16)}`;
      this.#variables.set(key, variable.function ? `the global ${formatFrame(variable, this.file.rootDir)}` : unnamed);
    }
    return this.#variables.get(key) as string;
  }

  #describeThread(routine: RawFrame | undefined): string {
    const frame = routine?.owner === 'addon' ? symbolize([[routine]])[0]?.at(-1) : undefined;
    return `the stack of a thread${frame ? ` that runs ${formatFrame(frame, this.file.rootDir)}` : ''}`;
  }

  #describeWrapper({ first }: RawHolder, path: JavaScriptPath | undefined, depth: number): Links {
    const { className = 'Object', expression, reference } = path ?? {};
    const unnamed = `${className === 'ArrayBuffer' ? 'an external Buffer' : 'a wrapper'}${this.#madeIn(first.site)}`;
    const wrapper = NAMELESS_CLASS.test(className) ? unnamed : `a ${className} wrapper`;
    const as = (text: string): string => text && ` as ${clip(text.replace(/^\./, ''), LONGEST_EXPRESSION)}`;
    if (expression === undefined) return link(wrapper);
    const named = wrapper + as(expression);
    if (reference === undefined) {
      return { description: `${wrapper}, which JavaScript holds${as(expression)}`, chain: ['JavaScript', named] };
    }
    const leadsOn = expression ? join(link('an object'), ' that holds ', link(named)) : link(wrapper);
    return join(this.#describeReference(reference, depth), ' to ', leadsOn);
  }

  #describeReference(number: number, depth: number): Links {
    const made = this.census.references.find((reference) => reference.number === number);
    const reference = link(`a strong reference${this.#madeIn(made?.site ?? 0)}`);
    const raw = made?.root === 'none' || depth >= MOST_REFERENCES ? undefined : this.census.holderOf(number);
    return raw ? join(this.#describe(raw, depth + 1), ', with ', reference) : reference;
  }

  #madeIn(site: number): string {
    const frame = ownFrame(this.stacks.of({ site }));
    return frame ? ` made in ${formatFrame(frame, this.file.rootDir)}` : '';
  }

  #pathTo(wrapper: number): JavaScriptPath | undefined {
    try {
      if (this.#paths === undefined) this.#paths = new JavaScriptPaths(this.census, this.file);
    } catch {
      // A heap that is too large for a snapshot must not cost the finding.
      this.#paths = null;
    }
    return this.#paths?.to(wrapper);
  }
}
