import { beforeAll, expect, it } from 'vitest';
import { launchServer } from '../support/processes.js';
import { scratch } from '../support/scratch.js';

let url = '';
beforeAll(async () => {
  ({ url } = await launchServer(['serve', '--data', scratch()], { ISOQUAD_TOKEN: 'secret' }));
});

it('serves the page without a token, compressed, under a policy, and only once', async () => {
  const { status, headers } = await fetch(url);
  expect([status, headers.get('content-encoding')]).toEqual([200, 'gzip']);
  expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';/);
  expect((await fetch(url, { headers: { 'if-none-match': headers.get('etag') } })).status).toBe(304);
  expect(await (await fetch(url, { headers: { 'accept-encoding': 'identity' } })).text()).toContain('<title>isoquad');
});

it.each(['nothing.js', '..%2Fcli%2Fmain.js', '%00.js', `${'a'.repeat(280)}.js`])(
  'refuses a name that is none of its files (%#)',
  async (name) => {
    expect(await (await fetch(`${url}/console/${name}`)).json()).toMatchObject({ status: 404, code: 'unknown-route' });
  },
);

it('keeps the licences of what is bundled', async () => {
  const text = await (await fetch(`${url}/console/licenses.txt`)).text();
  for (const name of ['ol', 'uplot', 'world-atlas', 'us-atlas', '@fontsource-variable/inter'])
    expect(text).toMatch(new RegExp(`^${name} \\d.*\\n\\n.{10}`, 'm'));
});
