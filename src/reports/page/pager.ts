import { button } from './elements';
import { formatNumber } from './numbers';

export interface Pager<T> {
  /** The button that adds the next page. */
  more: HTMLButtonElement;
  show(items: T[]): void;
  /** An item that is on a later page is drawn ahead of its turn. */
  elementOf(item: T): HTMLElement | undefined;
}

/** Fills a container a page at a time, so that a long list costs no more to open than a short one. */
export function createPager<T>(container: Element, pageSize: number, render: (item: T) => HTMLElement): Pager<T> {
  let items: T[] = [];
  const add = (amount: number): HTMLElement[] => {
    const shown = container.childElementCount;
    const added = items.slice(shown, shown + amount).map(render);
    container.append(...added);
    const left = items.length - container.childElementCount;
    more.hidden = left === 0;
    more.textContent = `Show ${Math.min(left, pageSize)} more of ${formatNumber(left)}`;
    return added;
  };
  const more = button({ class: 'more' }, '', () => add(pageSize)[0]?.querySelector<HTMLElement>('summary,a')?.focus());
  return {
    more,
    show(next) {
      items = next;
      container.replaceChildren();
      add(pageSize);
    },
    elementOf(item) {
      const index = items.indexOf(item);
      if (index < container.childElementCount) return container.children[index] as HTMLElement | undefined;
      items = items.toSpliced(index, 1).toSpliced(container.childElementCount, 0, item);
      return add(1)[0];
    },
  };
}
