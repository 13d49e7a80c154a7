import { button } from './elements';
import { formatNumber } from './numbers';

export interface Pager<T> {
  /** The button that adds the next page. */
  more: HTMLButtonElement;
  show(items: T[]): void;
}

/** Fills a container a page at a time, so that a long list costs no more to open than a short one. */
export function createPager<T>(container: Element, pageSize: number, render: (item: T) => HTMLElement): Pager<T> {
  let items: T[] = [];
  const addPage = (): HTMLElement[] => {
    const shown = container.childElementCount;
    const added = items.slice(shown, shown + pageSize).map(render);
    container.append(...added);
    const left = items.length - container.childElementCount;
    more.hidden = left === 0;
    more.textContent = `Show ${Math.min(left, pageSize)} more of ${formatNumber(left)}`;
    return added;
  };
  const more = button({ class: 'more' }, '', () => addPage()[0]?.querySelector<HTMLElement>('summary,button')?.focus());
  return {
    more,
    show(next) {
      items = next;
      container.replaceChildren();
      addPage();
    },
  };
}
