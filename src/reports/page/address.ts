// What the page shows is written after the `#` of its address, so that links, Back and reload all work alike.
import { html, type Child } from './elements';

const KEYS = ['search', 'test', 'bytes', 'finding', 'section'] as const;

export type Address = Partial<Record<(typeof KEYS)[number], string>>;

/** How the reader came to an address. `inPlace` is by a control that is in view, so nothing need scroll. */
export type Arrival = 'link' | 'history' | 'inPlace';

let show: (address: Address, arrival: Arrival) => void;

/** Where the reader was on leaving each address, and how long the page was then. */
const departures = new Map<string, { top: number; height: number }>();

const readParameters = (): URLSearchParams => new URLSearchParams(location.hash.slice(1));

function readAddress(): Address {
  const parameters = readParameters();
  return Object.fromEntries(KEYS.map((key) => [key, parameters.get(key) || undefined]));
}

function hrefOf(address: Address): string {
  return `#${new URLSearchParams(KEYS.flatMap((key) => (address[key] ? [[key, address[key]]] : [])))}`;
}

export function unknownKeys(): string[] {
  return [...readParameters().keys()].filter((key) => !KEYS.some((known) => known === key));
}

/** Keeps the search, the test and its bytes, unless `change` names them. Changes of one `series` are one step for Back. */
export function go(change: Address, arrival: Arrival, series?: string): void {
  const { search, test, bytes } = readAddress();
  const address = { search, test, bytes, ...change };
  const href = hrefOf(address);
  const isSameStep = href === (location.hash || '#') || (series !== undefined && history.state === series);
  departures.set(hrefOf(readAddress()), { top: scrollY, height: document.body.scrollHeight });
  history[isSameStep ? 'replaceState' : 'pushState'](series, '', href);
  show(address, arrival);
}

/** Returns whether it could: a position is stale once the page has another length. */
export function scrollBackTo(address: Address): boolean {
  const departure = departures.get(hrefOf(address));
  if (departure?.height !== document.body.scrollHeight) return false;
  scrollTo({ top: departure.top });
  return true;
}

/** Copied, or opened in a new tab, it leads to `change` alone. */
export function link(change: Address, attributes: Record<string, string>, ...children: Child[]): HTMLAnchorElement {
  const element = html('a', { href: hrefOf(change), ...attributes }, ...children);
  element.addEventListener('click', (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    go(change, 'link');
  });
  return element;
}

/** Shows the present address, and each later one. */
export function followAddress(listener: typeof show): void {
  show = listener;
  addEventListener('popstate', () => show(readAddress(), 'history'));
  show(readAddress(), 'link');
}
