/** Numbers distinct values from 0, in the order that they are first met. */
export class Interner<T> {
  readonly values: T[] = [];
  readonly #indexes = new Map<string, number>();

  indexOf(key: string, make: (index: number) => T): number {
    let index = this.#indexes.get(key);
    if (index === undefined) {
      index = this.values.length;
      this.values.push(make(index));
      this.#indexes.set(key, index);
    }
    return index;
  }
}
