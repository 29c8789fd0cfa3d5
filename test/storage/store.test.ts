import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { openStore } from '../../src/storage/open-store.js';
import { emulatorEndpoint, faultyProxy, makeBucket } from '../support/aws.js';
import { describeWith, service } from '../support/needs.js';
import { scratch } from '../support/scratch.js';

const BYTES = Buffer.from(Uint32Array.from({ length: 2 ** 18 }, (_, at) => Math.imul(at, 0x9e3779b1)).buffer);

async function keysOf(store, prefix) {
  const keys = [];
  for await (const { key } of store.list(prefix)) keys.push(key);
  return keys;
}

function conforms(open) {
  it('gives back what was put, and nothing for a missing or deleted key', async () => {
    const store = await open();
    await store.put('a/b/c.bin', BYTES.subarray(5, 100));
    await store.put('a/b/c.bin', BYTES.subarray(7, 90));
    expect(Buffer.from(await store.get('a/b/c.bin'))).toEqual(BYTES.subarray(7, 90));
    await store.delete('a/b/c.bin');
    await store.delete('a/b/c.bin');
    expect(await store.get('a/b/c.bin')).toBeUndefined();
    expect(await keysOf(store, '')).toEqual([]);
  });

  it('reads any ranges, each into a buffer of its own', async () => {
    const store = await open();
    await store.put('tile', BYTES);
    const step = fc.tuple(fc.constantFrom(0, 0, 1, 900, 40_000, 300_000), fc.constantFrom(0, 1, 700, 16_384));
    const dense = Array.from({ length: 1500 }, () => [3, 500]);
    const property = fc.asyncProperty(fc.array(step, { maxLength: 30 }), async (steps) => {
      let end = 0;
      const all = steps.map(([gap, length]) => {
        end += gap + length;
        return { offset: end - length, length };
      });
      const ranges = all.filter(({ offset, length }) => offset + length <= BYTES.length);
      const buffers = await store.read('tile', ranges);
      expect(buffers.map((bytes) => bytes.buffer.byteLength)).toEqual(ranges.map(({ length }) => length));
      expect(
        ranges.every(({ offset, length }, at) => BYTES.subarray(offset, offset + length).equals(buffers[at])),
      ).toBe(true);
    });
    await fc.assert(property, { numRuns: 20, examples: [[dense]] });
  });

  it('calls a missing or short object corrupt', async () => {
    const store = await open();
    await store.put('short', BYTES.subarray(0, 100));
    for (const [key, offset] of [
      ['none', 0],
      ['short', 95],
      ['short', 200],
    ]) {
      await expect(store.read(key, [{ offset, length: 10 }])).rejects.toMatchObject({ kind: 'corrupt' });
    }
  });

  it('lists by any prefix, in the order of the keys', async () => {
    const store = await open();
    const keys = ['s/a.1', 's/a/x', 's/ab/y', 's/b', 't'];
    await Promise.all(keys.map((key) => store.put(key, BYTES.subarray(0, 3))));
    expect(await keysOf(store, '')).toEqual(keys);
    expect(await keysOf(store, 's/a')).toEqual(keys.slice(0, 3));
    expect(await keysOf(store, 'u/')).toEqual([]);
  });

  it('stops a read that is cancelled', async () => {
    const store = await open();
    await store.put('tile', BYTES);
    await expect(store.read('tile', [{ offset: 0, length: 9 }], AbortSignal.abort())).rejects.toMatchObject({
      name: 'AbortError',
    });
  });
}

const inBucket = async (endpoint, stallMs = 30_000) =>
  openStore(`${(await makeBucket(endpoint)).url}/some/prefix`, { endpoint }, stallMs);

describe('a folder store', () => {
  conforms(() => openStore(scratch()));

  it('puts while deletes remove the folders that they empty', async () => {
    const store = await openStore(scratch());
    const churn = async (key) => {
      for (let round = 0; round < 60; round++) {
        await store.put(key, BYTES.subarray(0, 8));
        await store.delete(key);
      }
    };
    await Promise.all(['a/b/c/1', 'a/b/c/2', 'a/b/d/3'].map(churn));
    expect(await keysOf(store, '')).toEqual([]);
  });
});

describe('an S3 store on an emulator', () => {
  conforms(async () => inBucket(await emulatorEndpoint()));

  it('fetches near ranges together, and again if the body breaks off', async () => {
    const proxy = await faultyProxy();
    const store = await inBucket(proxy.endpoint);
    await store.put('tile', BYTES);
    const faults = ['dropped-body'];
    proxy.fault = () => faults.pop();
    proxy.requests.length = 0;
    const [, second] = await store.read('tile', [
      { offset: 10, length: 5 },
      { offset: 5000, length: 8 },
    ]);
    expect(Buffer.from(second)).toEqual(BYTES.subarray(5000, 5008));
    expect(proxy.requests.map(({ headers }) => headers.range)).toEqual(['bytes=10-5007', 'bytes=10-5007']);
  });

  it('calls an outage or a missing bucket unavailable, and never corrupt', async () => {
    const proxy = await faultyProxy();
    const lost = await openStore('s3://no-such-bucket', { endpoint: proxy.endpoint }, 30_000);
    await expect(lost.get('tile')).rejects.toMatchObject({ kind: 'unavailable', code: 's3-no-bucket' });
    proxy.fault = () => 'web-page';
    await expect(keysOf(lost, '')).rejects.toMatchObject({ kind: 'unavailable' });
    proxy.fault = () => 'silence';
    const silent = await openStore('s3://any', { endpoint: proxy.endpoint }, 100);
    await expect(silent.read('tile', [{ offset: 0, length: 9 }])).rejects.toMatchObject({ kind: 'unavailable' });
  });
});

describeWith([service('TEST_S3_ENDPOINT')], 'an S3 store on a real server', () => {
  conforms(() => inBucket(process.env.TEST_S3_ENDPOINT));
});
