import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** A webhook on loopback, which answers as `answer` says: with a status, or with `{ status, headers, body }`. */
export async function receiver(answer = () => 200) {
  const calls = [];
  const server = createServer(async (request, response) => {
    // A sender that is killed may leave half a request.
    const body = await text(request).catch(() => undefined);
    if (!body) return;
    const call = { path: request.url, headers: request.headers, body, match: JSON.parse(body) };
    const given = answer(call);
    const reply = typeof given === 'object' ? given : { status: given };
    calls.push({ ...call, status: reply.status, at: Date.now() });
    if (reply.status) response.writeHead(reply.status, { location: '/elsewhere', ...reply.headers }).end(reply.body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return {
    calls,
    url: `http://127.0.0.1:${server.address().port}/hook?key=hush-hush`,
    taken: () => calls.filter(({ status }) => status === 200),
  };
}
