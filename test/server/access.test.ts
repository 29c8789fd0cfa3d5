import { once } from 'node:events';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { IsoquadError } from '../../src/errors/errors.js';
import { serve } from '../support/serve.js';

async function ask({ url }, path, headers) {
  const [response] = await once(get(url + path, { headers }), 'response');
  return { status: response.statusCode, body: await text(response) };
}

async function firstText(response, wanted) {
  let seen = '';
  for await (const chunk of response.body) {
    seen += Buffer.from(chunk);
    if (seen.includes(wanted)) break;
  }
  return seen;
}

describe('a server without a token', () => {
  it('refuses a foreign name with its own port, unless that is allowed, and answers a proxy', async () => {
    const { server } = await serve({ allowedHosts: ['maps.test'] });
    const { port } = new URL(server.url);
    const hosts = [`other.invalid:${port}`, `localhost:${port}`, `maps.test:${port}`, 'other.invalid'];
    for (const path of ['/v1/layers', '/stac', '/metrics'])
      expect((await Promise.all(hosts.map((host) => ask(server, path, { host })))).map(({ status }) => status)).toEqual(
        [403, 200, 200, 200],
      );
  });

  it("gives tiles at the proxy's address", async () => {
    const headers = { 'x-forwarded-proto': 'https', 'x-forwarded-host': 'maps.test', 'x-forwarded-prefix': '/iso' };
    const { body } = await ask((await serve()).server, '/v1/tilejson.json?layer=a', headers);
    expect(JSON.parse(body).tiles).toEqual(['https://maps.test/iso/v1/tiles/{z}/{x}/{y}.png?layer=a']);
  });

  it('shows escape codes in CSV as text', async () => {
    const geometry = {
      type: 'FeatureCollection',
      features: [{ type: 'Feature', properties: { name: '\u001b[2J' }, geometry: null }],
    };
    const response = await (await serve()).call('/v1/stats', {
      method: 'POST',
      body: JSON.stringify({ layer: 'a', geometry, format: 'csv' }),
    });
    expect(await response.text()).toMatch(/^name,count.*\n\\[xu]0*1b\[2J,0/);
  });
});

describe('an event stream', () => {
  it('has an id before its first event', async () => {
    const { call, events } = await serve();
    events.push({ sequence: 1, type: 'scene', data: {} });
    expect(await firstText(await call('/v1/events'), 'id:')).toContain('id: 1\n\n');
  });

  it('stays open while the catalog is away', async () => {
    let failures = 2;
    const activity = {
      lastEventSequence: async () =>
        failures-- > 0 ? Promise.reject(new IsoquadError('unavailable', 'catalog-unavailable', 'Away.')) : 4,
      eventsAfter: async (after) => (after === 3 ? [{ sequence: 4, type: 'scene', data: {} }] : []),
    };
    const response = await (await serve({ activity })).call('/v1/events', { headers: { 'last-event-id': '3' } });
    expect(await firstText(response, 'event:')).toContain('id: 4\nevent: scene');
  });
});
