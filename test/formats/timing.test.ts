import { expect, it } from 'vitest';
import { describeWith, python, SHARED, sharedData } from '../support/needs.js';
import { readAll } from './scan.js';
import { written } from './written.js';

describeWith([python('cftime', 'h5py', 'netCDF4', 'pyproj')], 'intervals and calendars', () => {
  it.each(written('timing'))('are kept from $name', async (item) => {
    const { fields, warnings } = await readAll(item.path, item.options);
    expect(fields.map(({ interval }) => interval ?? null)).toEqual(item.intervals);
    expect(fields.map(({ calendar }) => calendar ?? null)).toEqual(fields.map(() => item.calendar ?? null));
    expect(fields[0].units).toBe(item.units);
    expect(/ends of their intervals/.test(warnings.join())).toBe(item.isDatedByEnds ?? false);
  });
});

describeWith([sharedData()], 'intervals of sample files', () => {
  it('leave monthly means dated by their ends, with a warning', async () => {
    const { fields, warnings } = await readAll(`${SHARED}reports/end_stamped.nc`);
    const [june, july] = [Date.UTC(2023, 5), Date.UTC(2023, 6)];
    expect(fields[5]).toMatchObject({ time: july, interval: { from: june, to: july }, calendar: 'noleap' });
    expect(warnings).toEqual([expect.stringContaining('the ends of their intervals')]);
  });

  it("give KNMI's total its five minutes", async () => {
    const { fields, warnings } = await readAll(`${SHARED}ordinary/RAD_NL25_RAP_5min_201008260000.h5`);
    expect(fields[0].interval).toEqual({ from: Date.UTC(2010, 7, 25, 23, 55), to: Date.UTC(2010, 7, 26) });
    expect(warnings).toEqual([]);
  });
});
