import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, it } from 'vitest';
import { rasterOf } from '../support/memory-world.js';
import { serve, sharedServer } from '../support/serve.js';

const plain = sharedServer();

/** Not `fetch`, which adds headers of its own to a conditional request. */
async function ask({ url }, path, headers = {}, method = 'GET') {
  const [response] = await once(request(url + path, { method, headers }).end(), 'response');
  return { status: response.statusCode, headers: response.headers, body: Buffer.concat(await response.toArray()) };
}

/** The statuses are those of RFC 9110, section 13.2.2. `TAG` stands for the answer's ETag. */
const CASES = [
  ['GET', { 'if-none-match': '*' }, 304],
  ['HEAD', { 'if-none-match': '*' }, 304],
  ['GET', { 'if-none-match': 'W/TAG' }, 304],
  ['GET', { 'if-none-match': '"a,b", TAG' }, 304],
  ['GET', { 'if-none-match': '"other"' }, 200],
  ['GET', { 'if-match': '*' }, 200],
  ['GET', { 'if-match': 'W/"other", TAG' }, 200],
  ['GET', { 'if-match': 'W/TAG' }, 412],
  ['GET', { 'if-match': '"other"', 'if-none-match': 'TAG' }, 412],
  ['GET', { 'if-match': 'TAG', 'if-none-match': 'TAG' }, 304],
  ['GET', { 'if-none-match': 'TAG', range: 'bytes=99999999-' }, 304],
  ['GET', { 'if-range': 'TAG', range: 'bytes=0-3' }, 206],
  ['GET', { 'if-range': 'W/TAG', range: 'bytes=0-3' }, 200],
  ['GET', { 'if-range': 'Sat, 01 Jun 2024 12:00:00 GMT', range: 'bytes=0-3' }, 200],
  ['POST', { 'if-none-match': 'TAG' }, 412],
  ['POST', { 'if-none-match': '*' }, 412],
  ['POST', { 'if-none-match': '"other"' }, 200],
  ['POST', { 'if-match': 'TAG' }, 200],
];

describe('conditional requests', () => {
  it.each([
    '/v1/count?layer=a',
    '/v1/raster?layer=a',
    '/v1/cells?layer=a&format=csv',
    '/v1/tiles/0/0/0.png?layer=a',
    '/v1/layers',
    '/v1/layers/a/scenes',
  ])('to %s follow RFC 9110', async (path) => {
    const { server } = await plain();
    const { etag, 'content-length': length } = (await ask(server, path, {}, 'HEAD')).headers;
    expect(Number(length)).toBe((await ask(server, path)).body.length);
    const cases = CASES.filter(([method]) => method !== 'POST' || !path.includes('layers'));
    const found = [];
    for (const [method, headers] of cases) {
      const sent = Object.fromEntries(Object.entries(headers).map(([name, text]) => [name, text.replace('TAG', etag)]));
      found.push([method, headers, (await ask(server, path, sent, method)).status]);
    }
    expect(found).toEqual(cases);
  });

  it("never take the weak ETag of a console's file for a strong one", async () => {
    const { server } = await plain();
    const { etag } = (await ask(server, '/')).headers;
    const statusFor = async (headers) => (await ask(server, '/', headers)).status;
    expect(await statusFor({ 'if-match': etag })).toBe(412);
    expect(await statusFor({ 'if-match': '*', 'if-none-match': '*' })).toBe(304);
    expect(await statusFor({ 'if-range': etag, range: 'bytes=0-3' })).toBe(200);
  });

  it('are ignored where the answer is an error', async () => {
    const { server } = await plain();
    expect((await ask(server, '/v1/count?layer=none', { 'if-none-match': '*' })).status).toBe(404);
  });

  it('give the ETag of the bytes that are sent, if a scene arrives between a stale range and the whole', async () => {
    const { server, engine, world } = await serve();
    const respond = engine.respond.bind(engine);
    engine.respond = async (...given) => {
      engine.respond = respond;
      const answer = await respond(...given);
      world.add(
        'a',
        rasterOf(4, 4, () => 1),
      );
      return answer;
    };
    const raced = await ask(server, '/v1/raster?layer=a', { 'if-range': '"old"', range: 'bytes=0-3' });
    const plain = await ask(server, '/v1/raster?layer=a');
    expect([raced.status, raced.headers.etag, raced.body]).toEqual([200, plain.headers.etag, plain.body]);
  });
});
