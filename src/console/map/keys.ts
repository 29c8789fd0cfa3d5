import { byId } from '../page/dom.js';

/** Each key presses a button. */
const BUTTONS: Record<string, string> = {
  ',': 'earlier',
  '.': 'later',
  p: 'play',
  l: 'live',
  b: 'draw-box',
  q: 'quadrants',
  f: 'frame',
  t: 'list-tracks',
};

export function addMapKeys(onEscape: () => void): void {
  addEventListener('keydown', (event) => {
    const { key, target, ctrlKey, metaKey, altKey } = event;
    const isTyping = target instanceof Element && target.matches('input:not([type=range]), textarea, select, dialog *');
    if (isTyping || ctrlKey || metaKey || altKey || byId('map-view').hidden) return;
    if (key === 'Escape') onEscape();
    else if (key === '/') byId('where').focus();
    else if (Object.hasOwn(BUTTONS, key)) byId(BUTTONS[key]).click();
    else return;
    event.preventDefault();
  });
}
