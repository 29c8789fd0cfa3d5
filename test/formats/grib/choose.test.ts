import { describe, expect, it } from 'vitest';
import { SeriesHints } from '../../../src/cli/ingest/series-hint.js';
import { fieldOf, four, headers, interval } from './messages.js';

const NONE = [255, 255, 255, 255, 255, 255];
const surface = (type, value = 0, power = 0) => [type, power, ...four(value)];
const layersOf = async (messages, options) => (await headers(messages, options)).fields.map(({ layer }) => layer);

describe('--level', () => {
  const LEVELS = [
    ['entire atmosphere', 'atmosphere', surface(10)],
    ['entire atmosphere (considered as a single layer)', 'column', surface(200)],
    ['mean sea level', 'msl', surface(101)],
    ['0C isotherm', 'freezing_level', surface(4)],
    ['30 mb', '30hpa', surface(100, 3000)],
    ['30 mb above ground', '30hpa_agl', surface(108, 3000)],
    ['180-0 mb above ground', '180_0hpa_agl', surface(108, 18_000), surface(108)],
    ['10_m_above_ground', '10m', surface(103, 10)],
    ['1829 m above mean sea level', '1829m_msl', surface(102, 1829)],
    ['0.1-0.4 m below ground', '10_40cm_deep', surface(106, 10, 2), surface(106, 40, 2)],
    ['0.995 sigma level', '0p995sigma', surface(104, 9950, 4)],
    ['PV=2e-06 (Km^2/kg/s) surface', 'level109_0p000002', surface(109, 2000, 9)],
    ['PV=-2e-06 (Km^2/kg/s) surface', 'level109_m0p000002', surface(109, -2000, 9)],
    ['middle cloud top level', 'level223_0', surface(223)],
    ['2 in sequence', 'level241_2', surface(241, 2)],
    ['atmos col', 'surface_to_top', surface(1), surface(8)],
    ['surface - 700 mb', 'surface_to_700hpa', surface(1), surface(100, 70_000)],
  ];
  const messages = LEVELS.map(([, , first, second = NONE]) => ({ level: [...first, ...second] }));

  it.each(LEVELS)('takes "%s" for %s', async (spelling, name) => {
    for (const level of [spelling, name]) expect(await layersOf(messages, { level })).toEqual([`gfs_tmp_${name}`]);
  });

  it('takes "entire atmosphere" for the single layer where there is no other', async () => {
    expect(await layersOf(messages.slice(1), { level: 'entire atmosphere' })).toEqual(['gfs_tmp_column']);
  });
});

describe('a parameter whose layer is named by numbers', () => {
  it.each([
    [7, '10.0.4', 'wvdir', 'degree'],
    [7, '10.0.5', 'wvhgt', 'm'],
    [7, '10.0.6', 'wvper', 's'],
    [7, '10.0.7', 'swdir', 'degree'],
    [7, '10.0.8', 'swell', 'm'],
    [7, '10.0.9', 'swper', 's'],
    [7, '0.14.193', 'ozcon', 'ppb'],
    [7, '0.13.193', 'pmtf', 'ug m-3'],
    [7, '0.14.202', 'pdmax1', 'ug m-3'],
    [7, '0.1.61', 'sden', 'kg m-3'],
    [7, '1.0.6', 'ssrun', 'kg m-2'],
    [7, '3.192.1', 'sbt123', 'K'],
    [7, '10.4.7', 'bathy', 'm'],
    [8, '0.1.198', 'minrh', '%'],
    [8, '0.192.192', 'firewx', '%'],
    [98, '0.1.193', 'tp', 'm'],
    [98, '0.6.192', 'tcc', undefined],
    [98, '0.1.254', 'sd', 'm'],
    [98, '0.19.192', 'asn', undefined],
  ])("of centre %i, %s, is picked as %s and keeps its layer's name", async (centre, numbers, name, units) => {
    const messages = [{ centre }, { centre, parameter: numbers.split('.').map(Number) }];
    const numbered = `var${numbers.replaceAll('.', '_')}`;
    for (const variable of [name, numbered]) {
      const { fields } = await headers(messages, { variable });
      expect(fields).toMatchObject([{ variable: name, units, suffix: `${numbered}_2m`, band: 2 }]);
      expect(fields[0].description).not.toContain('GRIB2');
    }
  });

  it("takes no name from another centre's table", async () => {
    expect(await fieldOf({ centre: 34, parameter: [0, 13, 193] })).toMatchObject({
      variable: 'var0_13_193',
      units: undefined,
    });
  });

  it('does not join a choice that an older parameter answers', async () => {
    const messages = [{ parameter: [0, 1, 42] }, { parameter: [0, 1, 201] }];
    expect(await layersOf(messages, { variable: 'snowc' })).toEqual(['gfs_snowc_2m']);
  });
});

describe('totals since the start of a run', () => {
  const total = (from, to) => ({
    template: 8,
    parameter: [0, 1, 8],
    lead: from,
    after: interval(to, 1, four(to - from)),
  });
  const hintsFor = (layers) => {
    const hints = new SeriesHints();
    hints.add('/data/run.grib2', layers, false);
    return hints.list();
  };

  it('are one series under the name that the hint gives, without the totals of each bucket', async () => {
    const messages = [total(0, 3), total(0, 3), total(0, 6), total(6, 9), total(0, 9)];
    const [hint] = hintsFor(await layersOf(messages));
    const { fields } = await headers(messages, { variable: /--variable (\w+)$/.exec(hint)[1] });
    expect(fields).toMatchObject(
      [1, 3, 5].map((band) => ({ band, layer: 'gfs_apcp_accrun_2m', identity: fields[0].identity })),
    );
    // A worker opens the file again for one field.
    expect((await headers(messages, { variable: fields[2].variable, band: 5 })).fields).toEqual([
      { ...fields[2], index: 0 },
    ]);
  });

  it('get no hint where the lengths are products of their own', () => {
    expect(hintsFor([1, 6, 24].map((hours) => `stage4_apcp_acc${hours}h_surface`))).toEqual([]);
  });
});
