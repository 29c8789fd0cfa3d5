// Each write of a compaction, and of the sweep after it, fails in turn.
import { expect, it } from 'vitest';
import { makeDatabase } from '../../cluster/servers.js';
import { emulatorEndpoint, makeBucket } from '../../support/aws.js';
import { describeWith, service } from '../../support/needs.js';
import { makeOldSite, sumFor } from './old-site.js';

/** `turn` decides whether a write of the store or the catalog fails "before" or "after" it takes effect. */
function interceptWrites({ archive, catalog }, turn) {
  const writes = [
    [archive.store.store, 'put'],
    [archive.store.store, 'delete'],
    [catalog.database, 'transaction'],
  ];
  for (const [target, name] of writes) {
    const write = target[name].bind(target);
    target[name] = async (...args) => {
      const when = turn(name);
      const result = when === 'before' ? undefined : await write(...args);
      if (when) throw Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC', syscall: 'write' });
      return result;
    };
  }
}

/** In a kill, no write follows the one that fails. */
async function failEachWrite(flags, faults) {
  const site = await makeOldSite({ ...flags, grace: '0s' });
  let [count, failAt, fault, seed] = [0, Infinity, '', 1];
  const failed = new Set();
  interceptWrites(site, (name) => {
    if (++count < failAt) return undefined;
    failed.add(name);
    if (fault === 'kill') return 'before';
    return count === failAt ? fault : undefined;
  });
  await site.addPart(0, 0);
  for (fault of faults) {
    for (let turn = 1, isReached = true; isReached; turn++) {
      await site.addPart(1, ++seed);
      const events = await site.catalog.lastEventSequence();
      [count, failAt] = [0, turn];
      await site.compact().catch((error) => expect(error.message).toContain('free some space'));
      [isReached, failAt] = [count >= turn, Infinity];

      const same = [{ revision: seed, valid: 2 * 40 * 24 }];
      expect(await site.sum('joined'), `${fault} at write ${turn}`).toBe(sumFor(0, seed));
      expect((await site.verify()).problems).toEqual([]);
      expect(await site.rebuilt('joined')).toMatchObject(same);
      await site.sweep();
      await site.compact();
      await site.expectTidy();
      expect([await site.sum('joined'), await site.scenes('joined')]).toMatchObject([sumFor(0, seed), same]);
      expect(await site.catalog.lastEventSequence()).toBe(events);
    }
  }
  expect([...failed].sort()).toEqual(['delete', 'put', 'transaction']);
}

const inBucket = async (storeEndpoint) => ({ store: (await makeBucket(storeEndpoint)).url, storeEndpoint });

it('loses nothing in a folder', () => failEachWrite({}, ['kill', 'before', 'after']));
it('loses nothing in S3', async () => failEachWrite(await inBucket(await emulatorEndpoint()), ['kill']));

describeWith([service('TEST_POSTGRES_URL')], 'with PostgreSQL', () => {
  it('loses nothing', async () =>
    failEachWrite({ catalog: await makeDatabase(process.env.TEST_POSTGRES_URL) }, ['kill']));
});
