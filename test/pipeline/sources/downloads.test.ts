import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { namedEntry } from '../../../src/config/entry.js';
import { readHttpLocation } from '../../../src/config/http-address.js';
import { HttpSource } from '../../../src/pipeline/sources/http-source.js';
import { scratch } from '../../support/scratch.js';

function useNetrc(text) {
  const path = join(scratch(), 'netrc');
  writeFileSync(path, text);
  vi.stubEnv('NETRC', path);
}

beforeEach(() => {
  useNetrc('');
  for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) vi.stubEnv(name, '');
});
afterEach(() => vi.unstubAllEnvs());

/** A server on loopback, under one of its names. */
async function serve(handle, host = '127.0.0.1') {
  const requests = [];
  const server = createServer((request, reply) => {
    const { cookie, authorization } = request.headers;
    requests.push({ url: request.url, cookie, authorization, at: Date.now() });
    handle(request, reply);
  });
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server.listen(0, host), 'listening');
  return { server, requests, url: `http://${host}:${server.address().port}` };
}

const source = () => new HttpSource({ spool: scratch(), stallMs: 20_000, unpackLimit: 1e6 });
const fetched = async (uri) => readFileSync((await source().fetch({ uri })).path, 'utf8');

describe('a login as at Earthdata', () => {
  /** The data server sends a stranger to the login server, which sends them back with a code. The file lies on a third. */
  async function earthdata(password) {
    const bucket = await serve((_, reply) => reply.end('the granule'));
    const data = await serve(({ url, headers: { cookie = '' } }, reply) => {
      const go = (location, cookies = []) => reply.writeHead(302, { location, 'set-cookie': cookies }).end();
      if (url === '/login?code=ok' && cookie === 'state=a%20b')
        return go('/data/a.nc', [
          'state=; Path=/; Max-Age=0',
          'session="x=,y"; Path=/data; Domain=127.0.0.1',
          'tls=1; Path=/; Secure',
        ]);
      if (cookie === 'session="x=,y"') return go(`${bucket.url}/signed`);
      go(`${login.url}/oauth/authorize`, ['state=a%20b; Path=/; Expires=Fri, 01 Jan 2100 00:00:00 GMT']);
    });
    const login = await serve(({ headers }, reply) => {
      if (headers.authorization !== `Basic ${Buffer.from(`me:${password}`).toString('base64')}`)
        return reply.writeHead(401).end();
      reply.writeHead(302, { location: `${data.url}/login?code=ok`, 'set-cookie': 'urs=1; Path=/' }).end();
    }, 'localhost');
    return { bucket, data, login };
  }

  it('works, once for many files, and no host gets the password or the cookies of another', async () => {
    useNetrc('machine localhost login me password hush\ndefault login anyone password everywhere\n');
    const { bucket, data, login } = await earthdata('hush');
    expect([await fetched(`${data.url}/data/a.nc`), await fetched(`${data.url}/data/b.nc`)]).toEqual([
      'the granule',
      'the granule',
    ]);
    expect(login.requests.map(({ cookie }) => cookie)).toEqual([undefined]);
    expect(bucket.requests.map(({ cookie }) => cookie)).toEqual([undefined, undefined]);
    expect([...data.requests, ...bucket.requests].filter(({ authorization }) => authorization)).toEqual([]);
  });

  it.each([
    ['\ufeff# mine\r\nmachine LocalHost\r\n\tlogin me # not password x\r\n\tpassword #p#\r\n', '#p#'],
    ['machine localhost password "a \\"b\\" ü" account x login me', 'a "b" ü'],
    ['machine localhost login me password a\\ b\\\\c', 'a b\\c'],
    [
      'macdef init\nmachine localhost login no password no\n\nmachine other login machine password default\nmachine localhost login me password p',
      'p',
    ],
  ])('reads the .netrc %j', async (text, password) => {
    useNetrc(text);
    expect(await fetched(`${(await earthdata(password)).data.url}/data/a.nc`)).toBe('the granule');
  });

  it('says which host wants a login, or refused the one that it was given', async () => {
    const { data } = await earthdata('hush');
    await expect(fetched(`${data.url}/data/a.nc`)).rejects.toThrow(/401.*put "machine localhost login NAME/);
    useNetrc('machine localhost login me password wrong');
    await expect(fetched(`${data.url}/data/a.nc`)).rejects.toThrow(/401\)\. Check the login for localhost in .*netrc,/);
    vi.stubEnv('NETRC', join(scratch(), 'absent'));
    await expect(fetched(`${data.url}/data/a.nc`)).rejects.toThrow(/NETRC names .*ENOENT/);
  });

  it('sends no password in the clear to a host that only a redirect named', async () => {
    useNetrc('machine login.invalid login me password hush');
    const proxy = await serve(({ url }, reply) =>
      reply.writeHead(url.includes('login.invalid') ? 401 : 302, { location: 'http://login.invalid/' }).end(),
    );
    vi.stubEnv('http_proxy', proxy.url);
    await expect(fetched('http://data.invalid/a.nc')).rejects.toThrow(/not sent after a redirect to plain http/);
    expect(proxy.requests.map(({ authorization }) => authorization)).toEqual([undefined, undefined]);
  });
});

it('follows a Location in UTF-8, and takes a 203', async () => {
  const { url } = await serve((request, reply) => {
    if (request.url === '/a')
      return reply.socket.end('HTTP/1.1 302 Found\r\nLocation: /données/雨.tif\r\nConnection: close\r\n\r\n');
    reply.writeHead(203).end(decodeURIComponent(request.url));
  });
  expect(await fetched(`${url}/a`)).toBe('/données/雨.tif');
});

it('waits as Retry-After asks, and leaves a server alone that asks for long', async () => {
  const answers = [[429, '1'], [200], [503, new Date(Date.now() + 7_200_000).toUTCString()]];
  const { url, requests } = await serve((_, reply) => {
    const [status, wait] = answers.shift();
    reply.writeHead(status, wait ? { 'retry-after': wait } : {}).end();
  });
  expect(await source().find(`${url}/a`)).toBeDefined();
  expect(requests[1].at - requests[0].at).toBeGreaterThanOrEqual(1000);
  for (const name of ['b', 'c'])
    await expect(source().find(`${url}/${name}`)).rejects.toThrow(/asks for a wait of 1\d\d minutes/);
  expect(requests.length).toBe(3);
});

it("does not take a proxy's 404 for the server's", async () => {
  const proxy = await serve((_, reply) => reply.writeHead(404).end());
  proxy.server.on('connect', (_, socket) => socket.end('HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n'));
  vi.stubEnv('all_proxy', proxy.url);
  await expect(source().find('https://data.invalid/a.tif')).rejects.toMatchObject({
    kind: 'unavailable',
    message: expect.stringMatching(/the proxy answered 404.*server was not asked/),
  });
  expect(await source().find('http://data.invalid/a.tif')).toBeUndefined();
  expect(() => source().list('http://data.invalid/a.tif')).toThrow(/may have come from the proxy/);
});

describe("a URL's public form", () => {
  const formOf = (query) => readHttpLocation(namedEntry('A location', `https://data.invalid/a.tif?${query}`)).url;

  it.each(['st', 'sr', 'se', 'sp', 'policy', 'expires', 'apikey=k&st'])('tells apart the values of %s', (name) => {
    expect(formOf(`${name}=TX`)).not.toBe(formOf(`${name}=OK`));
  });

  it.each([
    'sp=r&st=2024-01-01&se=2024-01-02&spr=https&sip=1.2.3.4&skoid=a&sktid=b&skt=c&ske=d&sks=b&skv=e&sv=2022-11-02&sr=b&sig=x',
    'AWSAccessKeyId=a&Expires=1&Signature=x',
    'Policy=a&Key-Pair-Id=b&Signature=x',
    'X-Amz-Date=1&X-Amz-Signature=x',
    'token=x&expires=1',
  ])('is what earlier releases stored, with the grant %s', (grant) => {
    expect([formOf(grant), formOf(`band=1&${grant}`)]).toEqual([
      'https://data.invalid/a.tif',
      'https://data.invalid/a.tif?query-kiajmdhajaie',
    ]);
  });
});
