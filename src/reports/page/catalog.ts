import { groupBy } from '../../records/group-by';
import type { Address } from './address';
import { formatCount } from './numbers';
import type { PageBug, PageData, PagePart, PageTest } from './page-data';

/** Items by names that hold from one run to the next. Where several have one name, the later ones are numbered. */
class Names<T> {
  readonly #items = new Map<string, T>();
  readonly #names = new Map<T, string>();

  constructor(items: T[], nameOf: (item: T) => string) {
    const repeats = new Map<string, number>();
    for (const item of items) {
      // An address cannot hold half of a surrogate pair.
      const plain = nameOf(item).replace(/\p{Cs}/gu, '\ufffd');
      let name = plain;
      while (this.#items.has(name)) {
        repeats.set(plain, (repeats.get(plain) ?? 1) + 1);
        name = `${plain} (${repeats.get(plain)})`;
      }
      this.#items.set(name, item);
      this.#names.set(item, name);
    }
  }

  of(item: T): string {
    return this.#names.get(item) as string;
  }

  find(name: string | undefined): T | undefined {
    return name === undefined ? undefined : this.#items.get(name);
  }
}

/** What one test has of a bug. */
export interface Sighting extends PagePart {
  bug: PageBug;
}

/** Leads between the tests, the findings and their addresses. */
export class Catalog {
  readonly tests: Names<PageTest>;
  readonly bugs: Names<PageBug>;
  readonly #sightings: Map<PageTest, Sighting[]>;

  constructor(readonly data: PageData) {
    this.tests = new Names(data.tests, (test) => this.fullName(test));
    this.bugs = new Names(data.bugs, ({ rule, fingerprint }) => `${rule}-${fingerprint}`);
    const sightings = data.bugs.flatMap((bug) => bug.parts.map((part) => ({ ...part, bug })));
    this.#sightings = groupBy(sightings, (part) => this.testOf(part));
  }

  fullName({ file, name }: PageTest): string {
    return `${this.data.files[file]} › ${name}`;
  }

  testOf({ test }: PagePart): PageTest {
    return this.data.tests[test] as PageTest;
  }

  sightingsIn(test: PageTest): Sighting[] {
    return this.#sightings.get(test) ?? [];
  }

  /** Without a test, it leads back to the whole run. */
  addressOfTest(test: PageTest | undefined): Address {
    return { test: test && this.tests.of(test), bytes: undefined };
  }

  addressOfBug(bug: PageBug): Address {
    return { finding: this.bugs.of(bug) };
  }
}

/** `33 tests and 6 hooks or top levels`: only tests count as tests, as in the summary. */
export function countTests(tests: PageTest[]): string {
  const byKind = groupBy(tests, ({ kind }) => kind);
  const part = (kind: PageTest['kind'], unit: string, plural?: string): string[] => {
    const amount = byKind.get(kind)?.length;
    return amount ? [formatCount(amount, unit, plural)] : [];
  };
  const parts = [
    ...part('test', 'test'),
    ...part('hook', 'hook or top level', 'hooks or top levels'),
    ...part('process', 'process', 'processes'),
  ];
  return new Intl.ListFormat('en').format(parts) || '0 tests';
}
