import { describe, expect, it } from 'vitest';
import { LAYER_NAME } from '../../../src/pipeline/rules/layer-rule.js';
import { describeWith, SHARED, sharedData } from '../../support/needs.js';
import { readAll } from '../scan.js';
import { fieldOf, four, headers, interval, lambert, latlon, two } from './messages.js';

const member = (type, number = 1, size = 21) => ({ template: 1, type: 4, after: [type, number, size] });
const range = (type, power, value) => [type, power, ...four(value), 255, 255, 255, 255, 255];
const aerosol = (tenthsOfMicron, nanometres = 0) => ({
  template: 48,
  before: [...two(62001), ...range(0, 7, tenthsOfMicron), ...range(11, 9, nanometres)],
});
const ecmwf = (process, more = {}) => ({ centre: 98, process, ...more });
const wind = (grid, number = 2) => ({ parameter: [0, 2, number], process: 83, grid });
const channel = (satellite, waves) => ({
  template: 32,
  parameter: [0, 5, 7],
  level: [1, ...two(333), ...two(satellite), ...two(207), 0, ...four(waves)],
});
const total = (hours, more = {}) => ({ template: 8, parameter: [0, 1, 8], after: interval(12, 1, hours), ...more });

function expectApart(a, b) {
  expect(a.identity.key).not.toBe(b.identity.key);
  expect(a.identity.longLayer).not.toBe(b.identity.longLayer);
  for (const { identity } of [a, b]) expect(identity.longLayer).toMatch(LAYER_NAME);
}

describe("a GRIB field's identity", () => {
  it.each([
    ['two models of a centre', { centre: 54, process: 47 }, { centre: 54, process: 50 }],
    ["JMA's models", { centre: 34, background: 2, process: 255 }, { centre: 34, background: 31, process: 255 }],
    ['IFS and AIFS', ecmwf(158), ecmwf(4, { background: 1 })],
    ['IFS and ERA5', ecmwf(158), ecmwf(145, { local: [0, 1, 0, 23] })],
    ['two offices', { centre: 9, subCentre: 150 }, { centre: 9, subCentre: 152 }],
    ['two resolutions', {}, { grid: latlon({ step: 0.5 }) }],
    ['two domains of one size', { grid: lambert() }, { grid: lambert({ west: 240 }) }],
    ['members on either side of the control', member(2), member(3)],
    ['two sizes of dust', aerosol(25), aerosol(100)],
    ['two wavelengths', aerosol(200, 340), aerosol(200, 550)],
    ['one channel of two satellites', channel(57, 92_592), channel(70, 92_592)],
    ['a forecast and its corrected twin', {}, { type: 3 }],
    ['winds along the grid and true winds', wind(lambert({ flags: 8 })), wind(lambert())],
    [
      'statistics without a name',
      total(four(0), { after: interval(6, 8, four(6)) }),
      total(four(0), { after: interval(6, 9, four(6)) }),
    ],
  ])('tells apart %s, which share a name', async (_, first, second) => {
    const [a, b] = [await fieldOf(first), await fieldOf(second)];
    expect(a.layer).toBe(b.layer);
    expectApart(a, b);
  });

  it.each([
    ['another run and step', {}, { run: 6, lead: 3 }],
    ["GFS's analysis and its forecast", { process: 81, type: 0 }, { process: 96, lead: 3 }],
    ['two versions of IFS', ecmwf(154), ecmwf(158, { local: [0, 1, 0, 1] })],
    ['an ensemble that has grown', member(3, 1, 21), member(3, 1, 31)],
    [
      'a corner that is rounded otherwise',
      { grid: latlon({ north: 12.3025 }) },
      { grid: latlon({ north: 12.302499 }) },
    ],
    ['a longitude a turn away', { grid: latlon({ west: -10 }) }, { grid: latlon({ west: 350 }) }],
    ['a nest that follows a hurricane', { process: 135 }, { process: 135, grid: latlon({ west: 12 }) }],
    ['a temperature, whatever the flag for winds says', { grid: lambert({ flags: 8 }) }, { grid: lambert() }],
    ['totals of one length', total(four(6), { lead: 6 }), total(four(6), { run: 6 })],
  ])('stays for %s', async (_, first, second) => {
    const [a, b] = [await fieldOf(first), await fieldOf(second)];
    expect(a.identity.key).toContain(a.layer);
    expect([b.layer, b.identity]).toEqual([a.layer, a.identity]);
  });

  it('keeps the form in which catalogs have stored it', async () => {
    expect((await fieldOf({ centre: 34, process: 13, ...member(2), grid: lambert() })).identity).toEqual({
      key: 'jma_tmp_member1_2m process255_13 negative lambert3km 3,2,21000,237000,38500,262500,38500,38500,3000,3000',
      longLayer: 'jma_tmp_member1_2m_process255_13_negative_lambert3km_cc0080',
    });
  });

  it('leaves the plain name to a field, wherever its error estimate stands', async () => {
    const [value, error] = [
      { process: 109, type: 0 },
      { process: 109, type: 7 },
    ];
    const [a, b] = [(await headers([value, error])).fields, (await headers([error, value])).fields.toReversed()];
    for (const [plain, estimate] of [a, b, [a[0], await fieldOf({ ...error, template: 7 })]]) {
      expect([plain.layer, plain.identity.alwaysLong]).toEqual(['rtma_tmp_2m', undefined]);
      expect(estimate).toMatchObject({
        layer: a[1].identity.longLayer,
        suffix: 'tmp_error_2m',
        identity: { alwaysLong: true },
      });
    }
  });

  it("is the same wherever a field stands in its file, though a released name's number is not", async () => {
    const pair = [aerosol(200, 340), aerosol(200, 550)];
    const [a, b] = [(await headers(pair)).fields, (await headers(pair.toReversed())).fields];
    expect(a.map(({ layer }) => layer)).toEqual(['gfs_tmp_species62001_2m', 'gfs_tmp_species62001_2m_2']);
    expect(a.map(({ identity }) => identity)).toEqual(b.map(({ identity }) => identity).toReversed());
    expect(a[1].identity.longLayer).toMatch(/^gfs_tmp_species62001_2m_below20um_550nm_latlon0p25deg_[\da-f]{6}$/);
  });

  it('names each channel, in any order', async () => {
    const channels = [channel(57, 92_592), channel(57, 161_290), channel(70, 92_592)];
    const names = async (list) => (await headers(list)).fields.map(({ layer }) => layer);
    expect(await names(channels)).toEqual(['gfs_brtemp_10p8um', 'gfs_brtemp_6p2um', 'gfs_brtemp_10p8um_2']);
    expect(await names(channels.toReversed())).toEqual((await names(channels)).toReversed());
  });

  it('tells apart two fields of a file that differ only in their values', async () => {
    const { fields } = await headers([{ value: 1 }, { value: 2 }, { value: 1 }]);
    expect(fields.map(({ layer }) => layer)).toEqual(['gfs_tmp_2m', 'gfs_tmp_2m_2']);
    expectApart(...fields);
  });
});

describe("a GRIB field's interval", () => {
  const NOON = Date.UTC(2024, 5, 1, 12);

  it.each([
    ['a length', total(four(6), { lead: 6 }), 'gfs_apcp_acc6h_2m', 6],
    ['a length in days', total(four(0), { after: interval(12, 1, four(2), 2) }), 'gfs_apcp_acc48h_2m', 48],
    ['a month', total(four(0), { after: interval(12, 0, four(1), 3) }), 'gfs_apcp_mean1mo_2m', 31 * 24],
    ["a length below zero, in two's complement", total([255, 255, 255, 232], { centre: 54 }), 'cmc_apcp_acc24h_2m', 24],
    ["Canada's length of -1", total([255, 255, 255, 255], { centre: 54 }), 'cmc_apcp_acc1h_2m', 1],
    ['a length with a sign bit', total(four(-24)), 'gfs_apcp_acc24h_2m', 24],
    ['a start and no length', total(four(0), { lead: 9, after: interval(12, 1, four(0), 255) }), 'gfs_apcp_acc_2m', 3],
    ['the name of an MRMS total', { centre: 161, parameter: [209, 6, 3], run: 12 }, 'mrms_radaronly_qpe_03h', 3],
  ])('comes from %s', async (_, keys, layer, hours) => {
    expect(await fieldOf(keys)).toMatchObject({
      layer,
      time: NOON,
      interval: { from: NOON - hours * 3_600_000, to: NOON },
    });
  });
});

describe('winds along the axes of a grid', () => {
  it('say so in their description and in a warning', async () => {
    const { fields, warnings } = await headers([2, 3, 1].map((number) => wind(lambert({ flags: 8 }), number)));
    expect(fields.map(({ description }) => description)).toEqual([
      "U component of wind, along the grid's x axis",
      "V component of wind, along the grid's y axis",
      'Wind speed',
    ]);
    expect(warnings).toEqual([expect.stringMatching(/ gives ugrd, vgrd along the axes of its grid/)]);
    for (const grid of [lambert(), latlon({ flags: 0x38 })])
      expect(await headers([wind(grid)])).toMatchObject({
        fields: [{ description: 'U component of wind' }],
        warnings: [],
      });
  });
});

describeWith([sharedData()], 'sample GRIB fields', () => {
  const fieldsOf = async (name) => (await readAll(`${SHARED}${name}.grib2`)).fields;

  it.each([
    ['contracts/gdps', 'contracts/hrdps', 'cmc_tmp_2m'],
    ['contracts/ifs', 'contracts/aifs', 'ecmwf_tmp_2m'],
    ['contracts/rap-conus', 'contracts/rap-alaska', 'rap_tmp_2m'],
    ['contracts/mrms-composite-1km', 'contracts/mrms-composite-5km', 'mrms_mergedreflectivityqccomposite'],
    ['contracts/member-1-negative', 'contracts/member-1-positive', 'jma_tmp_member1_2m'],
    ['reports/dust/pm10', 'reports/dust/pm2p5', 'rrfs_massden_species62001_surface'],
    [
      'reports/aqm.t12z.ave_1hr_o3-AK-polar-stereographic',
      'reports/aqm.t12z.ave_1hr_o3-HI-mercator',
      'ncep211_var0_14_193_mean1h_1sigma',
    ],
  ])('of %s and %s keep their name, and are told apart', async (first, second, layer) => {
    const [[a], [b]] = [await fieldsOf(first), await fieldsOf(second)];
    expect([a.layer, b.layer]).toEqual([layer, layer]);
    expectApart(a, b);
  });

  it("of NBM's clouds are not RAP's", async () => {
    const layers = (await fieldsOf('contracts/nbm-process-105')).map(({ layer }) => layer);
    expect(layers).toEqual(['nbm_tmp_2m', 'nbm_tcdc_level195_0']);
  });
});
