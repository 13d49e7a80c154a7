export type Child = Node | string | false | undefined;
type Attributes = Record<string, string | number>;

/** Strings become text nodes, never markup: this is what keeps a hostile title harmless. */
function fill<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  for (const child of children) if (child) element.append(child);
  return element;
}

export function html<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

export function button(attributes: Attributes, label: string, onClick: () => void): HTMLButtonElement {
  const element = html('button', { type: 'button', ...attributes }, label);
  element.addEventListener('click', onClick);
  return element;
}

export function section(id: string, title: string, controls: Child[], ...body: Child[]): HTMLElement {
  const heading = html('h2', { id: `${id}-title` }, title);
  const head = html('div', { class: 'section-head' }, heading, ...controls);
  return html('section', { id, 'aria-labelledby': heading.id }, head, ...body);
}

/** Draws once the element is laid out, and again when its width changes. */
export function onWidth(element: HTMLElement, draw: () => void): void {
  let width = 0;
  new ResizeObserver(() => {
    if (element.clientWidth === width) return;
    width = element.clientWidth;
    requestAnimationFrame(draw);
  }).observe(element);
}
