import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { makeBucket } from '../support/aws.js';
import { describeWith, SHARED, service, sharedData } from '../support/needs.js';
import { isoquad, launchServer, until } from '../support/processes.js';
import { makeSite } from '../support/site.js';

const HOUR = 3_600_000;

function hourPrefix(time) {
  const date = new Date(time);
  const day = Math.floor((time - Date.UTC(date.getUTCFullYear(), 0)) / (24 * HOUR)) + 1;
  return `ABI-L1b-RadM/${date.getUTCFullYear()}/${`${day}`.padStart(3, '0')}/${`${date.getUTCHours()}`.padStart(2, '0')}/`;
}

describeWith([sharedData(), service('TEST_S3_ENDPOINT')], "real files in NOAA's layout on a real S3 server", () => {
  it('are found past 1,000 keys, late and out of order, and answer exactly from an S3 store', async () => {
    const [site, endpoint] = [await makeSite(), process.env.TEST_S3_ENDPOINT];
    const [noaa, store] = [await makeBucket(endpoint, true), await makeBucket(endpoint)];
    const expected = JSON.parse(readFileSync(join(SHARED, 'expected/rasters.json'), 'utf8'));
    const names = readdirSync(join(SHARED, 'goes'))
      .filter((name) => /RadM1-M6C(0[7-9]|1\d)_G17/.test(name))
      .sort();
    const [thisHour, lastHour] = [hourPrefix(Date.now()), hourPrefix(Date.now() - HOUR)];
    const deliver = (prefix, name) => noaa.put(prefix + name, readFileSync(join(SHARED, 'goes', name)));
    // Keys sort by band, so these of band 2 fill the first page.
    for (let batch = 0; batch < 1020; batch += 20) {
      await Promise.all(
        Array.from({ length: 20 }, (_, at) => noaa.put(`${thisHour}OR_ABI-L1b-RadM1-M6C02_G17_s${batch + at}.nc`, 'x')),
      );
    }
    await Promise.all(names.slice(3).map((name) => deliver(thisHour, name)));

    const source = {
      url: `${noaa.url}/ABI-L1b-RadM/{year}/{doy}/{hour}/`,
      match: '*C{07,08,09,10,13,14,15}_G17_*.nc',
      anonymous: true,
      endpoint,
      poll: '200ms',
    };
    const where = ['--data', site.settings.data, '--store', `${store.url}/index`, '--store-endpoint', endpoint];
    const daemon = await launchServer(['run', site.pipelineFile({ source, layers: [{ variable: 'Rad' }] }), ...where]);
    const hasLayers = (count) => until(async () => (await daemon.get('/v1/layers')).layers.length === count);
    await hasLayers(names.length - 3);
    await deliver(thisHour, names[2]);
    await deliver(lastHour, names[1]);
    await deliver(thisHour, names[0]);
    await hasLayers(7);

    for (const name of names) {
      const layer = `g17_radm1_c${/M6C(\d\d)/.exec(name)[1]}`;
      for (const { count, ...selection } of expected[`goes/${name}`].find(({ variable }) => variable === 'Rad')
        .counts) {
        expect(await daemon.get(`/v1/count?${new URLSearchParams({ layer, ...selection })}`)).toMatchObject({ count });
      }
    }
    expect((await daemon.stop()).code).toBe(0);
    expect([site.files(), await site.catalog.lastEventSequence()]).toEqual([[], 7]);
    const { stdout } = await isoquad(['verify', '--json', ...where]);
    expect(JSON.parse(stdout)).toMatchObject({ scenes: 7, leftovers: 0, problems: [] });
  });
});
