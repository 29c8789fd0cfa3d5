import { currentToken, replaceToken } from './token.js';

export type Query = Record<string, string | number | boolean | readonly number[] | undefined>;

/** Paths are relative to the page, so that the console works under any prefix of a proxy. */
export function urlOf(path: string, query: Query = {}): string {
  const url = new URL(path, document.baseURI);
  for (const [name, value] of Object.entries(query)) if (value !== undefined) url.searchParams.set(name, String(value));
  return url.href;
}

/** Asks for the token when the server wants it. A failure's message is fit to show. */
export async function request(path: string, query?: Query, signal?: AbortSignal, body?: string): Promise<Response> {
  for (;;) {
    const token = currentToken();
    const headers: HeadersInit = token ? { authorization: `Bearer ${token}` } : {};
    const response = await fetch(urlOf(path, query), { headers, signal, body, method: body ? 'POST' : 'GET' }).catch(
      (cause) => {
        signal?.throwIfAborted();
        throw new Error('The server does not answer. Check that it is running.', { cause });
      },
    );
    if (response.ok) return response;
    const problem: { code?: string; detail?: string } | undefined = await response.json().catch(() => undefined);
    if (problem?.code !== 'unauthorized') throw new Error(problem?.detail ?? `The server answered ${response.status}.`);
    await replaceToken(token);
  }
}

/** `body` holds the parameters that are too long for a URL. */
export async function getJson<T>(path: string, query?: Query, signal?: AbortSignal, body?: string): Promise<T> {
  const answer = await (await request(path, query, signal, body)).json();
  signal?.throwIfAborted();
  return answer;
}

/** With the milliseconds that the server took, or the whole wait if a proxy has dropped the header. */
export async function timedJson<T>(path: string, query: Query, signal: AbortSignal): Promise<[T, number]> {
  const started = performance.now();
  const response = await request(path, query, signal);
  const took = /dur=([\d.]+)/.exec(response.headers.get('server-timing') ?? '')?.[1] ?? performance.now() - started;
  const answer = await response.json();
  signal.throwIfAborted();
  return [answer, Number(took)];
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
