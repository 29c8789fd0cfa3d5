import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { Bucket } from '../../src/storage/bucket.js';
import { agentFor } from '../../src/storage/proxy.js';
import { scratch } from '../support/scratch.js';

beforeEach(() => {
  for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) vi.stubEnv(name, '');
});
afterEach(() => vi.unstubAllEnvs());

/** A proxy that passes nothing on. It answers requests itself, and refuses tunnels. */
async function useProxy(handle) {
  const proxy = createServer(handle).listen(0, '127.0.0.1');
  proxy.on('connect', (_, socket) => socket.end('HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n'));
  await once(proxy, 'listening');
  onTestFinished(() => proxy.close().closeAllConnections());
  const url = `http://127.0.0.1:${proxy.address().port}`;
  vi.stubEnv('all_proxy', url);
  return url;
}

function bucketAt(endpoint) {
  const bucket = new Bucket('b', { endpoint, region: 'us-east-1' }, 20_000);
  onTestFinished(() => bucket.close());
  return bucket;
}

it.each([
  ['10.0.0.0/8', '10.255.0.1', '11.0.0.1'],
  ['example.org, 192.168.1.77/23', '192.168.0.1:9000', '192.168.2.1'],
  ['10.0.0.0/33,10.0.0.0/x,10.0.0.2/32', '10.0.0.2', '10.0.0.0'],
  ['0.0.0.0/0', '203.0.113.1', 'example.org'],
  ['fd00::/8', '[fd12::1]', '[fe00::1]'],
  ['2001:DB8:0:0::1', '[2001:db8::1]', '[2001:db8::2]'],
  ['0.1,10.0.0.3:9000', '10.0.0.3:9000', '10.0.0.1'],
  ['.example.org.', 'a.example.org', 'anexample.org'],
])('NO_PROXY=%s exempts %s and not %s', (list, exempt, other) => {
  vi.stubEnv('all_proxy', 'http://127.0.0.1:1');
  vi.stubEnv('NO_PROXY', list);
  expect([agentFor(`http://${exempt}`), agentFor(`http://${other}`)].map(Boolean)).toEqual([false, true]);
});

it.each(['http', 'https'])("takes no proxy's 404 for a missing object, over %s", async (scheme) => {
  await useProxy((_, reply) => reply.writeHead(404).end());
  const bucket = bucketAt(`${scheme}://s3.invalid`);
  for (const ask of [() => bucket.head('a'), () => bucket.download('a', { write() {} }), () => bucket.delete('a')])
    await expect(ask()).rejects.toMatchObject({ kind: 'unavailable', message: expect.stringMatching(/404.*proxy/) });
});

it('still finds an object missing behind a proxy, where the server does not mark its replies', async () => {
  await useProxy(({ url }, reply) => {
    if (url.includes('list-type')) reply.end('<ListBucketResult><KeyCount>0</KeyCount></ListBucketResult>');
    else reply.writeHead(404).end('<Error><Code>NoSuchKey</Code></Error>');
  });
  const bucket = bucketAt('http://s3.invalid');
  expect([await bucket.head('a'), await bucket.download('a', { write() {} })]).toEqual([undefined, undefined]);
});

it('renews an SSO token, gets its credentials and assumes a role, all through the proxy', async () => {
  const expiration = Date.now() + 3_600_000;
  const asked = [];
  const url = await useProxy((request, reply) => {
    // A request that is meant for a proxy has a whole URL, and one that went round it has only a path.
    asked.push([
      request.url.split('?')[0].replace(url, 'proxy:'),
      /Credential=(\w+)/.exec(request.headers.authorization)?.[1],
    ]);
    const json = (body) => reply.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(body));
    if (request.url.endsWith('/token')) return json({ accessToken: 'new', expiresIn: 3600 });
    if (request.url.includes('/federation/'))
      return json({ roleCredentials: { accessKeyId: 'SSO', secretAccessKey: 's', sessionToken: 't', expiration } });
    const keys = `<AccessKeyId>ROLE</AccessKeyId><SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken>`;
    reply.end(
      `<AssumeRoleResponse><AssumeRoleResult><Credentials>${keys}</Credentials></AssumeRoleResult></AssumeRoleResponse>`,
    );
  });
  const home = scratch();
  mkdirSync(join(home, '.aws/sso/cache'), { recursive: true });
  const config = `[profile role]\nrole_arn = arn:aws:iam::1:role/r\nsource_profile = sso
[profile sso]\nsso_session = work\nsso_account_id = 1\nsso_role_name = r
[sso-session work]\nsso_region = us-east-1\nsso_start_url = ${url}/start\n`;
  writeFileSync(join(home, '.aws/config'), config);
  const token = {
    accessToken: 'old',
    expiresAt: '2020-01-01T00:00:00Z',
    clientId: 'a',
    clientSecret: 'b',
    refreshToken: 'c',
  };
  writeFileSync(
    join(home, `.aws/sso/cache/${createHash('sha1').update('work').digest('hex')}.json`),
    JSON.stringify(token),
  );
  const env = {
    HOME: home,
    AWS_PROFILE: 'role',
    AWS_ENDPOINT_URL: url,
    AWS_ACCESS_KEY_ID: '',
    AWS_SECRET_ACCESS_KEY: '',
    AWS_CONFIG_FILE: '',
    AWS_SHARED_CREDENTIALS_FILE: '',
  };
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  await bucketAt(url).head('a');
  expect(asked).toEqual([
    ['proxy:/token', undefined],
    ['proxy:/federation/credentials', undefined],
    ['proxy:/', 'SSO'],
    ['proxy:/b/a', 'ROLE'],
  ]);
});
