// The expected figures are those of ecCodes.
import { expect, it, onTestFinished } from 'vitest';
import { open } from '../../../src/index.js';
import { describeWith, SHARED, sharedData } from '../../support/needs.js';
import { scratch } from '../../support/scratch.js';
import { readAll } from '../scan.js';
import { misplacement } from '../written.js';

describeWith([sharedData()], 'GRIB2 samples', () => {
  const read = (name, options) => readAll(`${SHARED}reports/${name}`, options);
  const RDPA = 'CMC_RDPA_APCP-024-0100cutoff_SFC_0_ps10km_2023121806_000.grib2';
  const JMA = 'Z__C_RJTD_20160822020000_NOWC_GPV_Ggis10km_Pphw10_FH0000-0100_grib2.bin';

  it.each([
    ['jpeg_bitmap.grib2', 1, 'gfs_tmp_surface', '2024-06-01T00:00Z', 'K', 65_536, 270, 295, 282.32492],
    [RDPA, 1, 'cmc_apcp_acc24h_surface', '2023-12-18T06:00Z', 'kg m-2', 750_157, 0, 158.531, 4.32688],
    [JMA, 7, 'jma_var0_193_0_surface', '2016-08-22T03:00Z', undefined, 14_513, 1, 3, 1.014401],
    ['satellite_4_31.grib2', 1, 'ncep0_var3_0_2_10p8um', '2024-06-01T00:00Z', 'K', 192, 200, 248, 224],
    ['simulated_4_32.grib2', 1, 'hrrr_brtemp_10p8um', '2024-06-01T06:00Z', 'K', 192, 200, 248, 224],
    [
      'aerosol_mean_4_46.grib2',
      1,
      'rrfs_massden_species62000_below2p5um_mean1h_surface',
      '2024-06-01T01:00Z',
      'kg m-3',
      192,
      0,
      48,
      24,
    ],
    ['azimuthal.grib2', 1, 'ukmo_tmp_level103', '2024-06-01T00:00Z', 'K', 192, 270, 318, 294],
  ])('reads %s', async (name, band, layer, time, units, count, min, max, mean) => {
    const [field] = (await read(name, { band })).fields;
    expect(field).toMatchObject({ layer, time: Date.parse(time), units });
    const valid = field.values.filter((value) => !Number.isNaN(value));
    const figures = [Math.min, Math.max, (a, b) => a + b].map((join) => valid.reduce((a, b) => join(a, b)));
    expect([valid.length, ...figures]).toEqual([
      count,
      min,
      max,
      expect.closeTo(mean * count, -Math.log10(1e-5 * count)),
    ]);
  });

  it('places a Lambert azimuthal grid', async () => {
    const [{ grid }] = (await read('azimuthal.grib2')).fields;
    expect(
      misplacement(grid, [
        [0, 0, -3, 52],
        [15, 11, -2.56221, 52.19898],
      ]),
    ).toBeLessThan(1e-5);
  });

  it('reads anomalies beside the fields that they are of', async () => {
    const { fields, warnings } = await read('s2s-pdt12-pdt107-anomaly.grib2');
    expect(warnings).toEqual([]);
    expect(fields.map(({ suffix }) => suffix)).toEqual([
      'tmp_ensmean_max24h_2m',
      'tmp_ensmean_mean24h_2m',
      'tmp_ensmean_max24h_anomaly_2m',
      'tmp_ensmean_mean24h_anomaly_1000hpa',
    ]);
  });

  it("says that ICON's grid file is needed", async () => {
    const path = `${SHARED}grib/icon_global_icosahedral_single-level_2021112018_000_TOT_PREC.grib2`;
    await expect(readAll(path)).rejects.toThrow(/producer's grid file is needed.*-setgrid,GRID\.nc/);
  });

  it("gives each step's rain from the totals since the start of a run", async () => {
    const archive = await open({ data: scratch(), workers: 1, queryThreads: 0 });
    onTestFinished(() => archive.close());
    for (const [name, variable, rain] of [
      ['gfs_buckets.grib2', 'gfs_apcp_accrun_surface', 1],
      ['run_totals', 'ecmwf_tprate_accrun_surface', 3],
    ]) {
      await archive.ingest(`${SHARED}reports/${name}`, { variable });
      const query = { value: `${variable} - prev(${variable})`, time: '2024-06-01T09:00Z' };
      expect(await archive.query('stats', query)).toMatchObject({ count: 192, min: rain, max: rain });
    }
  });
});
