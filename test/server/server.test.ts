import { once } from 'node:events';
import { get } from 'node:http';
import { text as textOf } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { rasterOf } from '../support/memory-world.js';
import { makeRaster } from '../support/rasters.js';
import { serve, sharedServer } from '../support/serve.js';

const eventually = (check) => vi.waitFor(check, { timeout: 60_000 });
const plain = sharedServer();
const limited = sharedServer({ limits: { rasterCells: 1000, conditionDepth: 3 } });

describe('the server', () => {
  it('answers the same to GET and to POST of any declared type', async () => {
    const { json, call } = await plain();
    expect((await call('/v1/count?layer=a')).headers.get('server-timing')).toMatch(/^query;dur=\d+\.\d\d$/);
    const expected = { count: 3, scenes: { a: '1970-01-01T00:00:00.000Z' } };
    expect(await json('/v1/count?layer=a&max=2&window=0,0,5,5')).toEqual(expected);
    for (const type of ['application/json', 'application/x-www-form-urlencoded', 'application/geo+json']) {
      const body = `\ufeff${JSON.stringify({ max: 2, window: [0, 0, 5, 5] })}`;
      expect(await json('/v1/count?layer=a', { method: 'POST', body, headers: { 'content-type': type } })).toEqual(
        expected,
      );
    }
  });

  it.each([
    ['/v1/count?layer=a&mni=1', 400, 'unknown-parameter', /Did you mean "min"/],
    ['/v1/count?layer=a&__proto__=1', 400, 'unknown-parameter', /__proto__/],
    ['/v1/layers?x=1', 400, 'unknown-parameter', /takes none/],
    ['/v1/count?layer=a&min=', 400, 'bad-parameter', /min is ""\. Give a number/],
    ['/v1/count?layer=a&min=1&min=2', 400, 'bad-parameter', /twice/],
    ['/v1/count?layer=a&min=3&max=2', 400, 'bad-parameter', /Swap/],
    ['/v1/count?layer=a&window=1,2,3', 400, 'bad-parameter', /col,row,width,height/],
    ['/v1/count?layer=a&bbox=0,50,1,40', 400, 'bad-parameter', /south not above north/],
    ['/v1/count', 400, 'bad-parameter', /No layer/],
    ['/v1/point?layer=a&lon=3', 400, 'bad-parameter', /both lon and lat/],
    ['/v1/tiles/1/2/0.png?layer=a', 400, 'bad-parameter', /from 0 to 1/],
    ['/v1/layers/%zz', 400, 'bad-request', /url/],
    ['/v1/count?layer=aa', 404, 'unknown-layer', /Did you mean "a"/],
    ['/v1/layers/..%2F..%2Fetc/scenes', 404, 'unknown-layer', /no layer/],
    ['/v1/cell', 404, 'unknown-route', /\/v1\/cells/],
    ['/v1/cells?layer=a&limit=100001', 422, 'page-too-large', /limits\.pageSize/],
    ['/v1/raster?layer=a', 422, 'raster-too-large', /limits\.rasterCells/],
    ['/v1/raster?layer=a&window=50,50,1,1', 422, 'empty-raster', /40×40/],
    ['/v1/count?where=((((a<1))))', 422, 'condition-too-large', /limits\.conditionDepth/],
  ])('refuses %s', async (path, status, code, detail) => {
    const response = await (await limited()).call(path);
    expect([response.status, response.headers.get('content-type')]).toEqual([
      status,
      'application/problem+json; charset=utf-8',
    ]);
    expect(await response.json()).toMatchObject({ status, code, detail: expect.stringMatching(detail) });
  });

  it('answers a window beyond the scene with an empty raster in JSON', async () => {
    const { json } = await plain();
    expect(await json('/v1/raster?layer=a&window=50,50,1,1&format=json')).toMatchObject({ width: 0, values: [] });
  });

  it('refuses bodies that are too large or not JSON objects, and wrong methods', async () => {
    const { json } = await serve({ limits: { requestBytes: 100 } });
    expect(await json('/v1/count', { method: 'POST', body: ' '.repeat(101) })).toMatchObject({
      status: 413,
      code: 'request-too-large',
    });
    for (const body of ['{', '[]', 'null'])
      expect(await json('/v1/count', { method: 'POST', body })).toMatchObject({ status: 400 });
    expect(await json('/v1/count', { method: 'DELETE' })).toMatchObject({ status: 405 });
  });

  it('gives a damaged tile a status of its own, and keeps other faults to its log', async () => {
    const { world, json, log } = await serve();
    const file = world.files.get('a/0');
    file[file.length - 1] ^= 1;
    for (const route of ['cells', 'raster'])
      expect(await json(`/v1/${route}?layer=a`)).toMatchObject({ status: 500, code: 'damaged-tile' });
    world.store.read = () => Promise.reject(new Error('private detail'));
    expect(JSON.stringify(await json('/v1/cells?layer=a'))).not.toContain('private');
    expect(log.join()).toContain('private detail');
  });

  it('gives map tiles an ETag that changes with the scene, and reads nothing to check it', async () => {
    const { world, call, json, server } = await serve();
    const [template] = (await json('/v1/tilejson.json?layer=a')).tiles;
    expect(template).toBe(`${server.url}/v1/tiles/{z}/{x}/{y}.png?layer=a`);
    const headers = { 'if-none-match': (await call('/v1/tiles/0/0/0.png?layer=a')).headers.get('etag') };
    const reads = world.engine.cache.counters.hits;
    expect((await call('/v1/tiles/0/0/0.png?layer=a', { headers })).status).toBe(304);
    expect(world.engine.cache.counters.hits).toBe(reads);
    world.add(
      'a',
      rasterOf(4, 4, () => 1),
    );
    expect((await call('/v1/tiles/0/0/0.png?layer=a', { headers })).status).toBe(200);
  });

  it('describes every route in OpenAPI as it answers', async () => {
    const { json, call } = await plain();
    const extra = { point: '&col=20&row=20', raster: '&format=json', stats: '&histogram=2&percentiles=50&area=true' };
    const fits = (value, { type, properties, required = [], items, additionalProperties }) => {
      const kind = value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value;
      if (type) expect([type].flat().map((one) => one.replace('integer', 'number'))).toContain(kind);
      if (kind === 'array' && items) for (const item of value) fits(item, items);
      if (kind !== 'object' || !(properties || additionalProperties)) return;
      expect(Object.keys(value)).toEqual(expect.arrayContaining(required));
      for (const [name, member] of Object.entries(value))
        fits(member, properties?.[name] ?? additionalProperties ?? {});
    };
    const { paths } = await json('/openapi.json');
    const page = await (await call('/docs')).text();
    expect(Object.keys(paths).length).toBeGreaterThan(17);
    for (const [path, { get: operation, post }] of Object.entries(paths)) {
      expect(page).toContain(`<code>${path}</code>`);
      const [type, { schema }] = Object.entries(operation.responses[200].content).find(
        ([name]) => /^application\/json/.test(name) || path === '/v1/regions',
      ) ?? [null, {}];
      if (!type) continue;
      const response = await call(
        path.replace('{name}', 'a') + (post ? `?layer=a&explain=true${extra[operation.operationId] ?? ''}` : ''),
      );
      expect([path, response.status, response.headers.get('content-type').split(';')[0]]).toEqual([path, 200, type]);
      fits(await response.json(), schema);
    }
  });

  it('sends events, from where a client left off, and ends them when it stops', async () => {
    const { call, events, server } = await serve();
    const add = (layer) => events.push({ sequence: events.length + 1, type: 'scene', data: { layer } });
    add('old');
    add('missed');
    const [fresh, resumed] = await Promise.all([
      call('/v1/events'),
      call('/v1/events', { headers: { 'last-event-id': '1' } }),
    ]);
    add('line\nbreak');
    for (const [response, ids] of [
      [fresh, ['id: 2', 'id: 3']],
      [resumed, ['id: 2', 'id: 3']],
    ]) {
      let text = '';
      for await (const chunk of response.body.values({ preventCancel: true })) {
        text += Buffer.from(chunk);
        if (text.includes('id: 3')) break;
      }
      expect(text.match(/id: \d/g)).toEqual(ids);
      expect(text).toContain('event: scene\ndata: {"layer":"line\\nbreak"}\n\n');
    }
    await server.close();
    // A stream that was cut off would throw. Only heartbeats may be left in it.
    expect(await textOf(fresh.body)).toMatch(/^[:\n]*$/);
  });

  it('is not ready while its catalog is not', async () => {
    const { call } = await serve({ ready: () => Promise.reject(new Error('down')) });
    expect([(await call('/healthz')).status, (await call('/readyz')).status]).toEqual([200, 503]);
  });
});

describe('access', () => {
  it('needs the token for data and metrics, however the path is spelt, and never repeats it', async () => {
    const { call, log } = await serve({ token: 's3cret' });
    for (const path of [
      '/v1/count?layer=a',
      '/%761/count?layer=a',
      '/v1/layers',
      '/v1/events',
      '/v1/failures',
      '/v1/tiles/0/0/0.png?layer=a',
      '/metrics',
    ]) {
      for (const headers of [{}, { authorization: 'Bearer s3cre' }, { authorization: 's3cret' }]) {
        const response = await call(path, { headers });
        expect([path, response.status]).toEqual([path, 401]);
        expect(await response.text()).not.toContain('s3cre');
      }
    }
    expect((await call('/v1/count?layer=a', { headers: { authorization: 'bearer s3cret' } })).status).toBe(200);
    for (const path of ['/healthz', '/readyz', '/openapi.json', '/docs']) expect((await call(path)).status).toBe(200);
    expect(log.join()).not.toContain('s3cre');
  });

  it('refuses another host without the token or --public, and a port in use', async () => {
    await expect(serve({ host: '0.0.0.0' })).rejects.toThrow(/ISOQUAD_TOKEN.*--public/);
    const { server } = await plain();
    await expect(serve({ port: Number(new URL(server.url).port) })).rejects.toThrow(/in use\. Choose another --port/);
  });

  it('lets in the pages of listed origins only', async () => {
    const allowed = async ({ call }, origin) =>
      (
        await call('/v1/count', { method: 'OPTIONS', headers: { origin, 'access-control-request-method': 'POST' } })
      ).headers.get('access-control-allow-origin');
    const open = await serve({ cors: ['https://maps.example.org'], token: 't' });
    expect(await allowed(open, 'https://maps.example.org')).toBe('https://maps.example.org');
    expect(await allowed(open, 'https://other.example.org')).toBeNull();
    expect(await allowed(await plain(), 'https://maps.example.org')).toBeNull();
  });
});

describe('under load', () => {
  it('some queries wait, and the rest get 503 with Retry-After', async () => {
    const { call, metric, stall } = await serve({ limits: { concurrentQueries: 1, waitingQueries: 1 } });
    const { release } = stall();
    const admitted = [call('/v1/count?layer=a&min=5'), call('/v1/count?layer=a&min=5')];
    await eventually(async () => expect(await metric('isoquad_queries_waiting')).toBe(1));
    const refused = await call('/v1/count?layer=a');
    expect([refused.status, refused.headers.get('retry-after')]).toEqual([503, '1']);
    release();
    expect((await Promise.all(admitted)).map(({ status }) => status)).toEqual([200, 200]);
    await eventually(async () => expect(await metric('isoquad_queries_running')).toBe(0));
    expect(await metric('isoquad_queries_total{route="count",status="200"}')).toBe(2);
  });

  it('a client that leaves cancels its query, running or waiting', async () => {
    const { call, metric, stall } = await serve({ limits: { concurrentQueries: 1 } });
    const { signals, release } = stall();
    const leave = new AbortController();
    const left = [1, 2].map(() =>
      call('/v1/count?layer=a&min=5', { signal: leave.signal }).catch((error) => error.name),
    );
    await eventually(async () => expect(await metric('isoquad_queries_waiting')).toBe(1));
    leave.abort();
    expect(await Promise.all(left)).toEqual(['AbortError', 'AbortError']);
    await eventually(async () =>
      expect([await metric('isoquad_queries_running'), await metric('isoquad_queries_waiting')]).toEqual([0, 0]),
    );
    expect(signals.map((signal) => signal.aborted)).toContain(true);
    release();
    expect((await call('/v1/count?layer=a&min=5')).status).toBe(200);
  });

  it('a slow client stops the work instead of filling memory', async () => {
    const { world, server, metric } = await serve();
    world.add('big', makeRaster({ width: 2048, height: 2048, type: 'uint8', seed: 1 }), { tileSize: 256 });
    const [response] = await once(get(`${server.url}/v1/cells?layer=big&format=geojson`), 'response');
    // The answer is 300 MB. Wait until the work stands still.
    for (let before = -1; before !== world.reads.length; await sleep(300)) before = world.reads.length;
    await eventually(async () => expect(await metric('isoquad_queries_paused')).toBe(1));
    expect(response.socket.bytesRead).toBeLessThan(2e7);
    expect(new Set(world.reads.filter(({ ranges }) => ranges[0].offset > 0).map(({ key }) => key)).size).toBeLessThan(
      20,
    );
    response.destroy();
    await eventually(async () => expect(await metric('isoquad_queries_running')).toBe(0));
  });
});
