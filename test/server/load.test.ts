// What one request, or many, may do to the others. How long a probe waits is measured in the benchmarks.
import { once } from 'node:events';
import { get } from 'node:http';
import { describe, expect, it } from 'vitest';
import { rasterOf } from '../support/memory-world.js';
import { random } from '../support/rasters.js';
import { serve, sharedServer } from '../support/serve.js';

const PLACE = { transform: [0, 1 / 16, 0, 32, 0, -1 / 16], crs: { kind: 'geographic' } };
const post = (body) => ({ method: 'POST', body: JSON.stringify(body) });

const addNoise = ({ world }) => world.add('noise', rasterOf(512, 512, random(1)), { place: PLACE });
const unlimited = sharedServer({ threads: 2 }, addNoise);

async function noisy(options) {
  const served = await serve({ threads: 2, ...options });
  addNoise(served);
  return served;
}

describe('a server under load', () => {
  it('holds a zigzag of 499,000 vertices to the time limit, and answers others meanwhile', async () => {
    const { metric, json } = await noisy({ limits: { querySeconds: 1 } });
    const ring = Array.from({ length: 499_000 }, (_, i) => [(32 * i) / 499_000, i % 2 ? 0.01 : 31.99]);
    let isOver = false;
    const heavy = json(
      '/v1/count',
      post({ layer: 'noise', geometry: { type: 'Polygon', coordinates: [ring] } }),
    ).finally(() => {
      isOver = true;
    });
    let running = 0;
    while (!isOver && running === 0) running = await metric('isoquad_queries_running');
    expect([running, (await heavy).code]).toEqual([1, 'query-too-slow']);
    // On a busy machine, even this can miss so short a limit while a thread is being replaced.
    await expect.poll(async () => (await json('/v1/count?layer=a&max=2')).count).toBe(3);
  });

  it('takes 3,000 counties of 200 vertices', async () => {
    const { json } = await unlimited();
    const features = Array.from({ length: 3000 }, (_, id) => {
      const [x, y] = [0.25 + (id % 60) / 2, 0.25 + Math.floor(id / 60) / 2];
      const ring = Array.from({ length: 200 }, (_, i) => [
        x + 0.1 * Math.cos(i / 31.83),
        y + 0.1 * Math.sin(i / 31.83),
      ]);
      return { type: 'Feature', id, geometry: { type: 'Polygon', coordinates: [ring] } };
    });
    const answer = await json('/v1/stats', post({ layer: 'noise', geometry: { type: 'FeatureCollection', features } }));
    // A circle of 1.6 cells round a corner holds 12 centres.
    expect(answer.features.map(({ count }) => count)).toEqual(Array(3000).fill(12));
  });

  it('streams the CSV of features whose properties all differ', async () => {
    const { call } = await unlimited();
    const features = Array.from({ length: 1500 }, (_, i) => ({
      type: 'Feature',
      properties: { [`p_${i}`]: i },
      geometry: null,
    }));
    const response = await call(
      '/v1/stats',
      post({ layer: 'noise', format: 'csv', geometry: { type: 'FeatureCollection', features } }),
    );
    expect(response.headers.get('transfer-encoding')).toBe('chunked');
    expect((await response.text()).split('\n')[1500]).toBe(`${','.repeat(1499)}1499,0,,,,,`);
  });

  it('refuses regions beyond the memory budget by name, and gets the memory back', async () => {
    const { json, engine } = await noisy({ limits: { queryBytes: 2 ** 19 } });
    expect(await json('/v1/regions?layer=noise&max=0.7&limit=1')).toMatchObject({
      status: 422,
      detail: expect.stringContaining('limits.queryBytes'),
    });
    expect((await json('/v1/regions?layer=a&max=2')).total).toBe(1);
    await expect.poll(() => engine.budget.used).toBe(0);
  });

  it('answers while as many clients as it has slots have stopped reading', async () => {
    const { server, json } = await noisy({ limits: { concurrentQueries: 4, waitingQueries: 0 } });
    const stalled = [];
    for (let i = 0; i < 8; i++) {
      await expect.poll(async () => (await json('/v1/stats?layer=noise&percentiles=50')).count).toBe(512 * 512);
      const [response] = await once(get(`${server.url}/v1/cells?layer=noise&format=geojson`), 'response');
      stalled.push(response);
    }
    // Each stream holds a slot until it has filled its socket's buffers.
    await expect.poll(async () => (await json('/v1/count?layer=a&max=2')).count).toBe(3);
    expect(stalled.filter(({ statusCode }) => statusCode === 200).length).toBeGreaterThanOrEqual(4);
    for (const response of stalled) response.destroy();
  });

  it('refuses what neither runs nor can wait', async () => {
    const { call } = await noisy({ limits: { concurrentQueries: 2, waitingQueries: 2 } });
    const all = await Promise.all(
      Array.from({ length: 30 }, () => call('/v1/regions?layer=noise&max=0.5&limit=1&outlines=false')),
    );
    expect(new Set(all.map(({ status }) => status))).toEqual(new Set([200, 503]));
  });

  it('gives a 400 for properties that are nested 100,000 deep', async () => {
    const { call } = await unlimited();
    const nested = `${'{"a":'.repeat(100_000)}1${'}'.repeat(100_000)}`;
    const body = `{"layer":"a","geometry":{"type":"FeatureCollection","features":[{"type":"Feature","geometry":null,"properties":${nested}}]}}`;
    expect((await call('/v1/stats', { method: 'POST', body })).status).toBe(400);
  });
});
