import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { Sources } from '../../../src/pipeline/sources/sources.js';
import { emulatorEndpoint, makeBucket } from '../../support/aws.js';
import { describeWith, program, SHARED, sharedData } from '../../support/needs.js';
import { isoquad } from '../../support/processes.js';
import { scratch } from '../../support/scratch.js';
import { makeSite, NOON } from '../../support/site.js';
import { nameAt, sumOf, TIME_PATTERN, tinyTiff, tinyValues } from '../../support/tiny-tiff.js';

const TIFF = tinyTiff(1);
const SUM = sumOf(tinyValues(1));
const spooled = (site) => site.files().filter((name) => name.startsWith('.spool'));

async function ingest({ settings }, args, env = {}) {
  const { code, stdout, stderr } = await isoquad(
    ['ingest', '--data', settings.data, '--workers=1', '--json', ...args],
    {
      NO_PROXY: '127.0.0.1',
      ...env,
    },
  );
  return { code, stderr, stdout, ...JSON.parse(stdout || '{}') };
}

async function serve(handle, tls = undefined) {
  const server = tls ? createSecureServer(tls, handle) : createServer(handle);
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
}

const serveFiles = (files, tls = undefined) =>
  serve(({ url }, reply) => {
    const bytes = files[url.slice(1)];
    reply.writeHead(bytes ? 200 : 404, { etag: '"one"' }).end(bytes);
  }, tls);

it('ingests a gzipped file under the name of its content, and leaves nothing in the spool', async () => {
  const site = await makeSite();
  const path = site.write('heat.tif.gz', gzipSync(TIFF));
  const refusal = await ingest(site, [path], { ISOQUAD_UNPACK_LIMIT: '1kB' });
  expect(refusal.stderr).toMatch(/heat.tif.gz unpacks to more than 1000 bytes/);
  expect(spooled(site)).toEqual([]);
  expect((await ingest(site, [path])).code).toBe(0);
  expect([await site.sum('heat'), spooled(site), readdirSync(site.incoming)]).toEqual([SUM, [], ['heat.tif.gz']]);
});

describeWith([program('zip')], 'a ZIP archive', () => {
  it("makes a series by its members' names", async () => {
    const site = await makeSite();
    const paths = [1, 2].map((hour) => site.write(nameAt(NOON + hour * 3_600_000), tinyTiff(hour)));
    execFileSync('zip', ['-qj', join(site.root, 'all.zip'), ...paths]);
    await ingest(site, [join(site.root, 'all.zip'), '--layer', 'heat', '--time-pattern', TIME_PATTERN]);
    for (const hour of [1, 2]) expect(await site.sum('heat', NOON + hour * 3_600_000)).toBe(sumOf(tinyValues(hour)));
    expect(spooled(site)).toEqual([]);
  });
});

describeWith([sharedData()], 'sample containers', () => {
  it('hold 12 cells each', async () => {
    const site = await makeSite();
    const { layers } = await ingest(site, [`${SHARED}ordinary/plain.nc.gz`, `${SHARED}ordinary/cds.zip`]);
    expect(layers.map(({ name }) => name.replace(/_[^_]+$/, '')).sort()).toEqual(['data_0', 'plain']);
    for (const { name } of layers) expect((await site.catalog.sceneAt(name)).valid).toBe(12);
  });
});

it.each(['S3', 'HTTP', 'a folder'])('brings the sidecars of a TIFF along from %s', async (kind) => {
  const site = await makeSite();
  const files = { 'a.tif.gz': gzipSync(TIFF), 'a.tif.aux.xml': 'pam', 'a.tfw': 'world', 'ab.prj': 'of another' };
  const access = kind === 'S3' ? { endpoint: await emulatorEndpoint() } : {};
  const bucket = kind === 'S3' && (await makeBucket(access.endpoint));
  for (const [name, bytes] of Object.entries(files)) await (bucket ? bucket.put(name, bytes) : site.write(name, bytes));
  const uri = `${bucket ? bucket.url : kind === 'HTTP' ? await serveFiles(files) : site.incoming}/a.tif.gz`;
  const sources = new Sources(site.settings);
  const copy = await sources.copy(await (await sources.of(uri, access)).find(uri), access);
  const beside = (ending) => readFileSync(copy.path.replace(/\.tif$/, ending), 'utf8');
  expect([beside('.tif.aux.xml'), beside('.tfw'), spooled(site).length]).toEqual(['pam', 'world', 3]);
  await copy.release();
  sources.close();
  expect(spooled(site)).toEqual([]);
});

describeWith([program('openssl')], 'https', () => {
  it('trusts only a known authority, and fetches a version once', async () => {
    const [site, cwd] = [await makeSite(), scratch()];
    const subject = '-subj /CN=test -addext subjectAltName=IP:127.0.0.1';
    const command = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert ${subject}`;
    execFileSync('openssl', command.split(' '), { cwd, stdio: 'ignore' });
    const [key, cert] = ['key', 'cert'].map((name) => readFileSync(join(cwd, name)));
    const url = `${await serveFiles({ 'heat.tif': TIFF }, { key, cert })}/heat.tif`;
    expect((await ingest(site, [url])).stderr).toMatch(/SELF_SIGNED.*NODE_EXTRA_CA_CERTS/);
    const trust = { NODE_EXTRA_CA_CERTS: join(cwd, 'cert') };
    expect((await ingest(site, [url], trust)).objects).toMatchObject({ ingested: 1 });
    expect((await ingest(site, [url], trust)).objects).toMatchObject({ ingested: 0, unchanged: 1 });
    expect(await site.sum('heat')).toBe(SUM);
  });
});

it('gets past a 503, a reset, a stalled body and a dropped one', async () => {
  const site = await makeSite();
  // The first three requests find the file, and the rest fetch it.
  const faults = ['busy', 'reset', 'none', 'stall', 'drop'];
  const url = await serve((request, reply) => {
    if (request.url !== '/heat.tif') return reply.writeHead(404).end();
    const fault = faults.shift();
    if (fault === 'busy') return reply.writeHead(503).end();
    if (fault === 'reset') return request.socket.destroy();
    reply.writeHead(200, { 'content-length': TIFF.length });
    if (fault === 'stall' || fault === 'drop')
      reply.write(TIFF.subarray(0, 999), () => fault === 'drop' && reply.destroy());
    else reply.end(TIFF);
  });
  expect((await ingest(site, [`${url}/heat.tif`], { ISOQUAD_STALL: '1s' })).code).toBe(0);
  expect([faults, await site.sum('heat'), spooled(site)]).toEqual([[], SUM, []]);
});

it('sends a password and a signature only to their server, and neither prints nor stores them', async () => {
  const site = await makeSite();
  const seen = {};
  const mirror = await serve(({ headers }, reply) => {
    seen.mirror = headers.authorization;
    reply.end(TIFF);
  });
  const origin = await serve(({ url, headers }, reply) => {
    if (!url.startsWith('/heat.tif?')) return reply.writeHead(403).end();
    seen.origin = [url, headers.authorization];
    reply.writeHead(302, { location: `${mirror}/copy` }).end();
  });
  const { stdout, stderr } = await ingest(site, [`${origin.replace('//', '//me:hush1@')}/heat.tif?Signature=hush2`]);
  expect(seen).toEqual({ origin: ['/heat.tif?Signature=hush2', `Basic ${btoa('me:hush1')}`], mirror: undefined });
  expect((await site.catalog.sceneAt('heat')).sources).toEqual([`${origin}/heat.tif`]);
  const stored = readdirSync(site.settings.data).filter((name) => name.startsWith('catalog'));
  for (const text of [stdout, stderr, ...stored.map((name) => readFileSync(join(site.settings.data, name), 'latin1'))])
    expect(text).not.toContain('hush');
});

it('says what is wrong with a URL', async () => {
  const url = await serve(({ url: path }, reply) => {
    if (path === '/page.tif') reply.end('<!doctype html><p>Sign in');
    else reply.writeHead(Number(path.slice(1, 4)), { location: path }).end();
  });
  const site = await makeSite();
  const { code, stderr } = await ingest(
    site,
    ['404', '403', '302', 'page'].map((name) => `${url}/${name}.tif`),
  );
  expect(code).toBe(1);
  for (const part of [
    '404.tif was not found',
    '403.tif: access was refused',
    'redirects more than',
    'holds a web page',
  ])
    expect(stderr).toContain(part);
  expect((await ingest(site, [`${url}/folder/`])).stderr).toContain('over HTTP must be one file');
});
