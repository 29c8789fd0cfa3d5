import { byId, element } from './dom.js';

export interface Suggestion {
  label: string;
  take(): void;
}

const MOST = 8;

/** A list under a text box that follows what is typed. Arrows move in it, Tab or a click takes one, and Esc closes it. */
export function addSuggestions(
  box: HTMLElement,
  listId: string,
  suggest: () => Suggestion[],
  takesEnter: boolean,
): void {
  const list = byId(listId);
  let [found, active] = [[] as Suggestion[], takesEnter ? 0 : -1];

  function draw(): void {
    const rows = found.map((one, i) => {
      const row = Object.assign(element('div', '', one.label), {
        id: `${listId}-${i}`,
        role: 'option',
        ariaSelected: String(i === active),
      });
      // Before the box loses the focus, which closes the list.
      row.onpointerdown = (event) => take(one, event);
      return row;
    });
    list.replaceChildren(...rows);
    list.hidden = rows.length === 0;
    box.setAttribute('aria-expanded', String(rows.length > 0));
    box.setAttribute('aria-activedescendant', rows[active]?.id ?? '');
  }

  function show(suggestions: Suggestion[]): void {
    [found, active] = [suggestions.slice(0, MOST), takesEnter ? 0 : -1];
    draw();
  }

  function take(one: Suggestion, event: Event): void {
    event.preventDefault();
    event.stopImmediatePropagation();
    one.take();
    show([]);
  }

  box.addEventListener('input', () => show(suggest()));
  box.addEventListener('blur', () => show([]));
  box.addEventListener('keydown', (event) => {
    const { key } = event;
    if (found.length === 0) return;
    if (key === 'Tab' || (key === 'Enter' && active >= 0)) take(found[Math.max(0, active)], event);
    else if (key === 'Escape' || key === 'Enter') show([]);
    else if (key === 'ArrowDown' || key === 'ArrowUp') {
      event.preventDefault();
      active = (active + (key === 'ArrowDown' ? 1 : found.length - 1)) % found.length;
      draw();
    }
  });
}
