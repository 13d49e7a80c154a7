import type { Circus } from '@jest/types';
import type { Place } from '../records/run';
import type { Spot } from './protocol';

export const TOP_LEVEL: Spot = { id: 'topLevel', place: { kind: 'topLevel', titles: [], occurrence: 0 } };

export const placeKey = ({ kind, titles, occurrence }: Place): string => JSON.stringify([kind, titles, occurrence]);

/** The places of a file. They are numbered as they were declared, so a shuffled run gives the same numbers. */
export class Spots {
  readonly tests = new Map<Circus.TestEntry, Spot>();
  readonly hooks = new Map<Circus.DescribeBlock, Record<'beforeAll' | 'afterAll', Spot>>();
  readonly #occurrences = new Map<string, number>();
  #count = 0;

  constructor(root: Circus.DescribeBlock) {
    this.#add(root, []);
  }

  test(test: Circus.TestEntry): Spot {
    return this.tests.get(test) ?? TOP_LEVEL;
  }

  hook(block: Circus.DescribeBlock, kind: 'beforeAll' | 'afterAll'): Spot {
    return this.hooks.get(block)?.[kind] ?? TOP_LEVEL;
  }

  firstHook(place: Place): Circus.Hook | undefined {
    const [block] =
      [...this.hooks].find(([, spots]) =>
        Object.values(spots).some((spot) => placeKey(spot.place) === placeKey(place)),
      ) ?? [];
    return block?.hooks.find(({ type }) => type === place.kind);
  }

  #add(block: Circus.DescribeBlock, titles: string[]): void {
    this.hooks.set(block, { beforeAll: this.#spot('beforeAll', titles), afterAll: this.#spot('afterAll', titles) });
    for (const child of block.children) {
      if (child.type === 'test') this.tests.set(child, this.#spot('test', [...titles, child.name]));
      else this.#add(child, [...titles, child.name]);
    }
  }

  #spot(kind: Place['kind'], titles: string[]): Spot {
    const key = placeKey({ kind, titles, occurrence: 0 });
    const occurrence = this.#occurrences.get(key) ?? 0;
    this.#occurrences.set(key, occurrence + 1);
    return { id: `${kind} ${this.#count++}`, place: { kind, titles, occurrence } };
  }
}

/** A `describe`, then each one around it, up to the file's root. */
export function* lineage(block: Circus.DescribeBlock): Generator<Circus.DescribeBlock> {
  for (let next: Circus.DescribeBlock | undefined = block; next; next = next.parent) yield next;
}

/** Says where a failure happened, for one that is not shown under its own test. */
export function namePlace({ kind, titles }: Place, failure: string): string {
  const owner = titles.length > 0 ? `"${titles.join(' › ')}"` : 'the test file';
  const part = {
    topLevel: 'At the top level of',
    beforeAll: 'In beforeAll of',
    afterAll: 'In afterAll of',
    test: 'In',
  };
  return `${part[kind]} ${owner}:\n\n${failure}`;
}
