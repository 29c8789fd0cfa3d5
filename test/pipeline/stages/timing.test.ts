import { afterAll, expect, it, onTestFinished } from 'vitest';
import { Ingester } from '../../../src/pipeline/ingester.js';
import { Pool } from '../../../src/pipeline/threads/pool.js';
import { four, interval, latlon, message } from '../../formats/grib/messages.js';
import { makeSite } from '../../support/site.js';

const pool = new Pool(1);
afterAll(() => pool.close());
const hour = (hours) => Date.UTC(2024, 5, 1, hours);

/** The rain of the hours before 06:00. */
const total = (hours, west = 10) =>
  message({
    grid: latlon({ west }),
    parameter: [0, 1, 8],
    template: 8,
    lead: 6 - hours,
    after: interval(6, 1, four(hours)),
  });

async function intervalAfter(rule, ...files) {
  const site = await makeSite();
  const ingester = new Ingester({ ...site, pool, maxAttempts: 1 });
  onTestFinished(() => ingester.close());
  for (const [name, bytes] of files) {
    const job = await site.job(site.write(name, bytes), { time: undefined, ...rule });
    expect(await ingester.process(job)).toMatchObject({ status: 'done' });
  }
  return (await site.catalog.sceneAt('heat')).interval;
}

const OWN = { from: hour(3), to: hour(6) };
const timePattern = '_{year}{month}{day}{hour}';

it.each([
  ["the file's own", 'a', {}, OWN],
  ['a name that agrees', 'a_2024060106', { timePattern }, OWN],
  ['a name that gives its start', 'a_2024060103', { timePattern }, OWN],
  ['a name that gives the run', 'a_2024060100', { timePattern }, undefined],
  ['a flag that agrees', 'a', { time: hour(6) }, OWN],
  ['a flag that gives another day', 'a', { time: hour(30) }, undefined],
])("a scene whose time is %s has its file's interval only if it lies in it", async (_, name, rule, expected) => {
  expect(await intervalAfter(rule, [name, total(3)])).toEqual(expected);
});

it('a mosaic has an interval only if all of its parts agree, in any order', async () => {
  const rule = { mosaic: { bounds: [9.875, 49.625, 11.375, 50.125], parts: 2 } };
  const [west, east, longer] = [
    ['w', total(3)],
    ['e', total(3, 10.75)],
    ['e', total(6, 10.75)],
  ];
  expect(await intervalAfter(rule, west, east)).toEqual(OWN);
  expect([await intervalAfter(rule, west, longer), await intervalAfter(rule, longer, west)]).toEqual([
    undefined,
    undefined,
  ]);
  expect(await intervalAfter(rule, longer, east)).toEqual(OWN);
});
