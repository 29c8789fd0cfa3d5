export function byId<T extends Element = HTMLElement>(id: string): T {
  return document.querySelector(`#${id}`) as T;
}

/** Strings become text nodes: nothing in the console is ever parsed as HTML. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Hides the element when there is no text. */
export function say(id: string, text: string | undefined): void {
  const target = byId(id);
  target.hidden = !text;
  // Screen readers repeat a live region each time that it is written to.
  if (target.textContent !== (text ?? '')) target.textContent = text ?? '';
}

export function setPressed(id: string, isPressed: boolean): void {
  byId(id).setAttribute('aria-pressed', String(isPressed));
}

/** Leaves alone what the user is in the middle of typing. */
export function setInput(id: string, value: string | number | undefined): void {
  const input = byId<HTMLInputElement>(id);
  const text = String(value ?? '');
  if (input.dataset.shown === text && input === document.activeElement) return;
  input.dataset.shown = text;
  input.value = text;
}

/** Keeps the keyboard's focus at the same place in a list that is drawn again. */
export function setRows(id: string, rows: HTMLElement[]): void {
  const list = byId(id);
  const controls = (): HTMLElement[] => [...list.querySelectorAll<HTMLElement>('a, button')];
  const focused = controls().indexOf(document.activeElement as HTMLElement);
  list.replaceChildren(...rows);
  controls()[focused]?.focus({ preventScroll: true });
}
