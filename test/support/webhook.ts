import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** A webhook on loopback, which answers as `answer` says. */
export async function receiver(answer = () => 200) {
  const calls = [];
  const server = createServer(async (request, response) => {
    // A sender that is killed may leave half a request.
    const body = await text(request).catch(() => undefined);
    if (!body) return;
    const call = { path: request.url, headers: request.headers, body, match: JSON.parse(body) };
    call.status = answer(call);
    calls.push(call);
    if (call.status) response.writeHead(call.status, { location: '/elsewhere' }).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return {
    calls,
    url: `http://127.0.0.1:${server.address().port}/hook?key=hush-hush`,
    taken: () => calls.filter(({ status }) => status === 200),
  };
}
