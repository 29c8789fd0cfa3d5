import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { emulatorEndpoint, faultyProxy, makeBucket } from '../support/aws.js';
import { isoquad } from '../support/processes.js';
import { scratch } from '../support/scratch.js';
import { tinyTiff } from '../support/tiny-tiff.js';

async function source() {
  const [proxy, bucket] = [await faultyProxy(), await makeBucket(await emulatorEndpoint())];
  await bucket.put('a.tif', tinyTiff(1));
  const ingest = (flags = [], env = {}) =>
    isoquad(
      [
        'ingest',
        `${bucket.url}/a.tif`,
        '--time',
        '2024-06-01',
        '--endpoint',
        proxy.endpoint,
        '--data',
        scratch(),
        ...flags,
      ],
      env,
    );
  const regions = () => proxy.requests.map(({ headers }) => headers.authorization.split('/')[2]);
  return { proxy, ingest, regions };
}

describe('a bucket', () => {
  it('whose requester pays is read with --requester-pays, which the refusal names', async () => {
    const { proxy, ingest } = await source();
    proxy.fault = ({ headers }) => (headers['x-amz-request-payer'] === 'requester' ? undefined : 'denied');
    expect(await ingest()).toMatchObject({ code: 1, stderr: expect.stringMatching(/requester/i) });
    expect(await ingest(['--requester-pays'])).toMatchObject({ code: 0 });
  });

  it("is asked in the profile's region", async () => {
    const { ingest, regions } = await source();
    const file = join(scratch(), 'config');
    writeFileSync(file, '[default]\nregion = eu-north-1\n');
    expect(await ingest([], { AWS_CONFIG_FILE: file, AWS_REGION: '', AWS_DEFAULT_REGION: '' })).toMatchObject({
      code: 0,
    });
    expect(new Set(regions())).toEqual(new Set(['eu-north-1']));
  });

  it('in an opt-in region is asked again there', async () => {
    const { proxy, ingest, regions } = await source();
    proxy.fault = ({ headers }) => (headers.authorization.includes('/af-south-1/') ? undefined : 'other-region');
    expect(await ingest()).toMatchObject({ code: 0 });
    expect(regions().at(-1)).toBe('af-south-1');
  });

  it('is reached through the proxy that the environment names, unless NO_PROXY exempts it', async () => {
    const { ingest } = await source();
    const passed = [];
    const relay = createServer((incoming, reply) => {
      passed.push(incoming.url);
      const { method, headers } = incoming;
      incoming.pipe(
        request(incoming.url, { method, headers }, (answer) =>
          answer.pipe(reply.writeHead(answer.statusCode, answer.headers)),
        ),
      );
    }).listen(0, '127.0.0.1');
    await once(relay, 'listening');
    onTestFinished(() => relay.close().closeAllConnections());
    const through = (exempt) =>
      ingest([], { http_proxy: `http://127.0.0.1:${relay.address().port}`, no_proxy: exempt, NO_PROXY: exempt });
    expect([(await through('127.0.0.1')).code, passed]).toEqual([0, []]);
    expect([(await through('')).code, passed[0]]).toEqual([0, expect.stringMatching(/^http:.*a\.tif/)]);
  });
});
