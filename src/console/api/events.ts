// Server-sent events, read with fetch because EventSource cannot send a token.
import { request } from './client.js';

export interface Listener {
  onEvent(type: string, data: unknown): void;
  onConnection(isOpen: boolean): void;
}

const RETRY_MS = 2000;
/** The server sends a heartbeat every 15 seconds. */
const SILENCE_MS = 45_000;

async function* blocks(response: Response, onSilence: () => void): AsyncGenerator<string> {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ''; reader; ) {
    const timer = setTimeout(onSilence, SILENCE_MS);
    const { done, value } = await reader.read().finally(() => clearTimeout(timer));
    if (done) return;
    const parts = (rest + value).split('\n\n');
    rest = parts.pop() ?? '';
    yield* parts;
  }
}

/** Begins with the events that the server has kept, and goes on for as long as the page is open. */
export async function listen({ onEvent, onConnection }: Listener): Promise<never> {
  let after = 0;
  let connection = new AbortController();
  // A browser has six connections to a host for all its tabs, so a hidden tab gives its own back.
  document.addEventListener('visibilitychange', () => document.hidden && connection.abort());
  for (;;) {
    if (document.hidden)
      await new Promise((shown) => document.addEventListener('visibilitychange', shown, { once: true }));
    connection = new AbortController();
    try {
      const response = await request('v1/events', { after }, connection.signal);
      onConnection(true);
      for await (const block of blocks(response, () => connection.abort())) {
        const [id, type, data] = ['id', 'event', 'data'].map((name) =>
          block
            .split('\n')
            .find((line) => line.startsWith(`${name}: `))
            ?.slice(name.length + 2),
        );
        if (!type || !data) continue;
        after = Number(id);
        onEvent(type, JSON.parse(data));
      }
    } catch {
      // Whatever broke the stream, the remedy is to open another.
    }
    if (document.hidden) continue;
    onConnection(false);
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
}
