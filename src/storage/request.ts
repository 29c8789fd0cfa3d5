import { type IncomingMessage, request as requestPlain } from 'node:http';
import { request as requestSecure } from 'node:https';
import { agentFor } from './proxy.js';

export interface OutgoingRequest {
  method: 'GET' | 'POST';
  headers: Record<string, string>;
  body?: string;
  signal: AbortSignal;
}

/** Makes one request, through the proxy if one applies. It follows no redirect. The caller reads or destroys the reply. */
export function sendRequest(url: URL, { body, ...options }: OutgoingRequest): Promise<IncomingMessage> {
  const { signal } = options;
  const request = url.protocol === 'https:' ? requestSecure : requestPlain;
  return new Promise((resolve, reject) => {
    // A proxy's agent may still be connecting, and then the request does not hear the signal.
    signal.addEventListener('abort', () => reject(signal.reason));
    request(url, { ...options, agent: agentFor(url.origin) }, resolve)
      .on('error', reject)
      .end(body);
  });
}
