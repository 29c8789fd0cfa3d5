import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { open } from '../../src/index.js';
import { describeWith, SHARED, sharedData } from '../support/needs.js';

const FILES = {
  overlapping: 'overlapping_totals.grib2',
  run: 'run_totals',
  sparse: 'sparse_totals.grib2',
  one: 'one_scan_in_period.nc',
  two: 'two_scans_in_period.nc',
  blank: 'blank_scans.nc',
  ends: 'end_stamped.nc',
  monthly: 'monthly.nc',
  model: 'day360.nc',
  cap: 'polar_cap.nc',
};

describeWith([sharedData()], 'files whose steps and intervals mislead', () => {
  let [data, archive] = ['', undefined];
  beforeAll(async () => {
    data = await mkdtemp(join(tmpdir(), 'isoquad-'));
    archive = await open({ data });
    for (const [layer, name] of Object.entries(FILES)) await archive.ingest(join(SHARED, 'reports', name), { layer });
  });
  afterAll(async () => {
    await archive.close();
    await rm(data, { recursive: true });
  });

  async function ask(value, when = {}) {
    const answer = await archive.query('point', { value, col: 0, row: 0, ...when });
    return { value: answer.value, ...answer.reductions?.[value], warnings: answer.warnings?.join(' ') };
  }
  const saying = (pattern) => ({ warnings: expect.stringMatching(pattern) });
  const quiet = { absent: 0, warnings: undefined };

  it.each([
    ['sum(overlapping, 12h)', {}, { value: 72, ...saying(/overlap: they last 72 hours together but cover 17 hours/) }],
    ['sum(run, 24h)', {}, { value: 108, ...saying(/overlap: they last 108 hours together but cover 24 hours/) }],
    ['sum(run - prev(run), 12h)', {}, { value: 12, ...quiet }],
    ['max(overlapping, 12h)', {}, { value: 6, ...quiet }],
    ['sum(sparse, 24h)', {}, { value: 4, ...saying(/gaps: 20 of the 24 hours are missing/) }],
    ['sum(sparse, 6h)', {}, { value: 1, ...saying(/gaps: 5 of the 6 hours are missing/) }],
    ['sum(sparse, 1h)', {}, { value: 1, ...quiet }],
    ['sum(one, 12h)', {}, { used: 1, absent: 11, ...saying(/about 11 more/) }],
    ['sum(one, 12h)', { time: '2024-06-01T00:00Z' }, { used: 1, absent: 11, ...saying(/about 11 more/) }],
    ['sum(two, 12h)', {}, { used: 2, absent: 10, ...saying(/about 10 more/) }],
    ['sum(blank, 24h)', {}, { value: 12, used: 24, ...saying(/12 of them had no value/) }],
    [
      'mean(ends)',
      { from: '2023-06-01', to: '2023-09-01' },
      { value: 6, ...saying(/2023-05-01.*ends of their intervals/) },
    ],
    ['mean(ends)', { from: '2023-06-01T00:00:01', to: '2023-09-01T00:00:01' }, { value: 7, ...quiet }],
    ['mean(ends)', { from: '2023-01-01', to: '2024-01-01' }, { used: 11, absent: 1, ...saying(/ends of their/) }],
    ['sum(monthly, 365d)', { time: '2023-01-01' }, { used: 1, absent: 11, ...saying(/about 11 more/) }],
    ['sum(monthly)', { from: '2023-01-01', to: '2024-01-01' }, { value: 78, ...quiet }],
    ['sum(model)', { from: '2023-01-01', to: '2024-01-01' }, { used: 360, ...quiet }],
    ['sum(model)', { from: '2023-03-01', to: '2023-04-01' }, { used: 30, ...quiet }],
    ['sum(model, 5d)', { time: '2023-03-02T12:00Z' }, { used: 5, ...quiet }],
    ['sum(model, 5d)', { time: '2023-04-02T12:00Z' }, { used: 5, ...quiet }],
  ])('%s for %j', async (value, when, expected) => expect(await ask(value, when)).toMatchObject(expected));

  it("gives prev the scene of the model's day before, all through its year", async () => {
    const query = { col: 0, row: 0, from: '2023-01-02' };
    const rows = async (value) =>
      (await archive.query('series', { ...query, value })).series.map((row) => row.missing ?? row.value);
    expect(await rows('prev(model, 1d)')).toEqual(await rows('prev(model)'));
  });

  it('advises a tolerance that reaches the month before', async () => {
    const when = { time: '2023-04-01' };
    const { message } = await ask('prev(monthly, 30d)', when).catch((error) => error);
    const [, tolerance] = /tolerance such as (\w+)/.exec(message);
    expect((await ask('prev(monthly, 30d)', { ...when, tolerance })).value).toBe(3);
  });

  it('follows a round region to the pole', async () => {
    const [{ steps, speedKmh, heading }] = (await archive.query('tracks', { layer: 'cap', min: 0.5 })).tracks;
    const [first, second, last] = steps.map(({ centroid }) => centroid.map((degrees) => Math.round(10 * degrees) / 10));
    expect([first, second, last[1]]).toEqual([[100, 86], [100, 87.9], 90]);
    expect([Math.round(speedKmh), heading]).toEqual([37, 0]);
  });
});
