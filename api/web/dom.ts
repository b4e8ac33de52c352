/** The only ways in which the page makes content. Strings become text nodes, so a neighbor's name is never markup. */

export const byId = <Kind extends Element = HTMLElement>(id: string): Kind => document.querySelector<Kind>(`#${id}`)!;

export function html(tag: string, className: string, ...children: (Node | string)[]): HTMLElement {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

export function svg(tag: string, attributes: Record<string, string> = {}, ...children: (Node | string)[]): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Leaves equal content alone, so that an open menu, selected text and a screen reader are not disturbed. */
export function fill(parent: Element, children: readonly (Node | string)[]): void {
  const nodes = children.map((child) => (typeof child === 'string' ? new Text(child) : child));
  const old = parent.childNodes;
  if (old.length !== nodes.length || nodes.some((node, index) => !node.isEqualNode(old[index]))) {
    const focused = parent.querySelector<HTMLElement>(':focus')?.dataset.key;
    parent.replaceChildren(...nodes);
    // The keyboard keeps its place on a control that is made anew with the same `data-key`.
    if (focused)
      parent.querySelector<HTMLElement>(`[data-key="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
  }
}

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
