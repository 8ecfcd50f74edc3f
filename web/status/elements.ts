// Text reaches the page only as text nodes. Its policy has the browser refuse any string as markup.

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = '',
  ...content: readonly (HTMLElement | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...content);
  return made;
}

/** An element that status.html has. */
export function part<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

/** Unchanged text is left alone, so that a selection in it lasts. */
export function setText(target: HTMLElement, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

/** The element is there only while it has something to say. */
export function setNote(target: HTMLElement, text: string | undefined): void {
  setText(target, text ?? '');
  target.hidden = !text;
}

/** The style sheet gives each state a colour and a shape. */
export function setState(target: HTMLElement, state: string): void {
  if (target.dataset.state !== state) target.dataset.state = state;
  setText(target, state.replaceAll('-', ' '));
}

export function hasFocus(target: HTMLElement): boolean {
  return target.contains(document.activeElement);
}
