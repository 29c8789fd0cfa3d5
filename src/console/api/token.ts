import { byId } from '../page/dom.js';

const KEY = 'isoquad-token';
let token = stored();
let asking: Promise<void> | undefined;

/** A browser that blocks storage throws at the mention of it. */
function stored(value?: string): string | undefined {
  try {
    if (value) sessionStorage.setItem(KEY, value);
    return sessionStorage.getItem(KEY) ?? undefined;
  } catch {
    return value;
  }
}

export function currentToken(): string | undefined {
  return token;
}

/** Resolves when there is another token to try. Requests that were refused together share one prompt. */
export async function replaceToken(refused: string | undefined): Promise<void> {
  if (token !== refused) return;
  asking ??= new Promise((resolve) => {
    const dialog = byId<HTMLDialogElement>('token-dialog');
    const input = byId<HTMLInputElement>('token');
    byId('token-problem').hidden = refused === undefined;
    // Nothing works without it, so Escape does not dismiss it.
    dialog.onclose = () => asking && !dialog.open && dialog.showModal();
    byId('token-form').onsubmit = (event) => {
      event.preventDefault();
      token = stored(input.value.trim());
      input.value = '';
      asking = undefined;
      dialog.close();
      resolve();
    };
    dialog.showModal();
  });
  await asking;
}
