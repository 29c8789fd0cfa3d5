import { describe, expect, it } from 'vitest';
import { decodeTimes } from '../../../src/formats/times/calendars.js';
import { memoryWorld, rasterOf } from '../../support/memory-world.js';

const MINUTE = 60_000;
const iso = (time) => new Date(time).toISOString();

/** The layer `a`, from scans that are each a value, a time, and perhaps the two ends of an interval. */
function layerOf(scans, calendar) {
  const world = memoryWorld();
  for (const [value, time, from, to] of scans) {
    world.add(
      'a',
      rasterOf(1, 1, () => value),
      { time },
    );
    Object.assign(world.all.at(-1), { calendar, interval: from === undefined ? undefined : { from, to } });
  }
  return (route, query) => world.ask(route, { col: 0, row: 0, ...query });
}

/** Totals of 1 a minute, each given by its first and last minute and dated by the last. */
const totals = (...spans) => layerOf(spans.map(([from, to]) => [to - from, to * MINUTE, from * MINUTE, to * MINUTE]));
const spans = (count, step, length = step, first = 0) =>
  Array.from({ length: count }, (_, i) => [first + step * (i + 1) - length, first + step * (i + 1)]);

describe('days of a 360-day year', () => {
  const days = Array.from({ length: 70 }, (_, day) => day);
  function daily(year, hour) {
    const timesOf = (day) => decodeTimes([day + hour / 24, day, day + 1], `days since ${year}-01-01`, '360_day');
    return layerOf(
      days.map((day) => [day, ...timesOf(day)]),
      '360_day',
    );
  }

  it.each([0, 12])('have the day before as prev, also on 30 February, when dated at %i h', async (hour) => {
    const { series } = await daily(2023, hour)('series', { value: 'prev(a, 1d)' });
    expect(series.map(({ value }) => value)).toEqual([null, ...days.slice(0, -1)]);
  });

  it.each([1, 2])('add up %i at a time without a warning', async (count) => {
    const query = { value: `sum(a, ${count}d)`, from: '2023-01-02' };
    const { series, warnings } = await daily(2023, 12)('series', query);
    expect(series.map(({ value }) => value)).toEqual(days.slice(1).map((day) => day + (count - 1) * (day - 1)));
    expect(warnings).toBeUndefined();
  });

  it('can be asked for a span that begins before year 0', async () => {
    const ask = daily('0001', 12);
    const { value, reductions } = await ask('point', { value: 'sum(a, 3600d)' });
    expect(value).toBe((69 * 70) / 2);
    expect(reductions['sum(a, 3600d)'].absent).toBeGreaterThan(3400);
    await expect(ask('point', { value: 'prev(a, 3600d)' })).rejects.toMatchObject({ code: 'missing-scene' });
  });
});

describe('a sum of totals', () => {
  const warningsOf = async (ask, query) => (await ask('point', query)).warnings?.join();

  it('warns when totals of two minutes come every minute', async () =>
    expect(await warningsOf(totals(...spans(30, 1, 2)), { value: 'sum(a, 20m)' })).toMatch(/overlap/));

  it('warns of one overlap among many totals', async () => {
    const hours = spans(120, 60).with(50, [49 * 60, 51 * 60]);
    expect(await warningsOf(totals(...hours), { value: 'sum(a, 5d)' })).toMatch(/last 121 hours .* cover 120 hours/);
  });

  it('warns when totals of one minute come every two', async () =>
    expect(await warningsOf(totals(...spans(30, 2, 1)), { value: 'sum(a, 1h)' })).toMatch(/gaps/));

  it('warns when a period is off by one total of a minute, and not once it is a second later', async () => {
    const [ask, value] = [totals(...spans(30, 1)), 'sum(a)'];
    const period = (late) => ({ from: iso(10 * MINUTE + late), to: iso(20 * MINUTE + late) });
    expect(await warningsOf(ask, { value, ...period(0) })).toMatch(/a second later/);
    expect(await warningsOf(ask, { value, ...period(1000) })).toBeUndefined();
  });

  it('misses nothing where hourly totals give way to three-hourly ones, unless one is lost', async () => {
    const all = [...spans(18, 60), ...spans(2, 180, 180, 18 * 60)];
    const whole = await totals(...all)('point', { value: 'sum(a, 24h)' });
    expect([whole.value, whole.warnings]).toEqual([24 * 60, undefined]);
    expect(await warningsOf(totals(...all), { value: 'sum(a, 6h)' })).toBeUndefined();
    expect(await warningsOf(totals(...all.slice(1)), { value: 'sum(a, 24h)' })).toMatch(/more would be there/);
  });
});
