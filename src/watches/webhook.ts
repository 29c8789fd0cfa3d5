// Sending a match, signed as the Standard Webhooks specification says.
import { createHmac, randomBytes } from 'node:crypto';
import { link, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Delivery } from '../catalog/matches.js';
import { proxyNoteFor } from '../storage/proxy.js';
import { faultOf, retryAfterMs, sendRequest } from '../storage/request.js';
import { reasonGiven } from './reason.js';

export const TIMEOUT_MS = 10_000;

/** Why a message was not taken. */
export interface Refusal {
  /** Plain text. It never holds the URL, which may be a secret. */
  reason: string;
  /** How long the receiver wants to be left alone, if it said so. One that is gone wants that for ever. */
  waitMs?: number;
}

/** The secret of watches that name none: made once, and kept in the data folder. */
export async function defaultSecret(data: string): Promise<{ path: string; secret: string }> {
  const path = join(data, 'webhook-secret');
  const candidate = `${path}.${process.pid}`;
  await writeFile(candidate, `whsec_${randomBytes(32).toString('base64')}\n`, { mode: 0o600, flush: true });
  // A link appears whole, and fails if there is a secret already.
  await link(candidate, path).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'EEXIST') throw error;
  });
  await rm(candidate);
  return { path, secret: (await readFile(path, 'utf8')).trim() };
}

/** Undefined if it was taken. */
export async function send(
  url: string,
  secret: string,
  { id, body }: Delivery,
  signal: AbortSignal,
): Promise<Refusal | undefined> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const key = secret.startsWith('whsec_') ? Buffer.from(secret.slice(6), 'base64') : secret;
  const signature = createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64');
  const headers = {
    'content-type': 'application/json',
    'user-agent': 'isoquad',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': `v1,${signature}`,
  };
  // AbortSignal.any would leave something on the long-lived signal at every call.
  const attempt = new AbortController();
  const abort = (): void => attempt.abort();
  const timer = setTimeout(abort, TIMEOUT_MS);
  signal.addEventListener('abort', abort);
  try {
    // A redirect counts as a refusal, since it would send the match to an address that no configuration names.
    const address = new URL(url);
    const reply = await sendRequest(address, { method: 'POST', headers, body, signal: attempt.signal });
    const status = reply.statusCode ?? 0;
    if (status >= 200 && status < 300) return void reply.destroy();
    const words = await reasonGiven(reply, address);
    const reason = `it answered ${status}${words && ` "${words}"`}${proxyNoteFor(address)}`;
    return { reason, waitMs: status === 410 ? Infinity : retryAfterMs(reply) };
  } catch (error) {
    if (attempt.signal.aborted) return { reason: `it did not answer in ${TIMEOUT_MS / 1000} s` };
    return { reason: `it could not be reached (${faultOf(error)})` };
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
  }
}
