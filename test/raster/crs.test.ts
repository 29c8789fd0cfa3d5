import { expect, it } from 'vitest';
import { parseCrs } from '../../src/raster/crs.js';
import { misplacement, written } from '../formats/written.js';
import { describeWith, python } from '../support/needs.js';

const errorOf = ({ text, x, y, lon, lat }) =>
  misplacement({ width: 1, height: 1, transform: [x - 0.5, 1, 0, y - 0.5, 0, 1], crs: parseCrs(text) }, [
    [0, 0, lon, lat],
  ]);

it('tells the kinds that need no projection library', () => {
  expect(parseCrs(' epsg:4326 ')).toEqual({ kind: 'geographic', epsg: 4326 });
  expect(parseCrs('EPSG:4269')).toEqual({ kind: 'geographic', epsg: 4269 });
  expect(parseCrs('EPSG:4230')).toMatchObject({ kind: 'proj', epsg: 4230 });
  expect(parseCrs('+proj=geos +lon_0=-75.2 +h=35786023 +a=6378137 +b=6356752 +sweep=x')).toEqual({
    kind: 'geostationary',
    lon0: -75.2,
    height: 35786023,
    semiMajor: 6378137,
    semiMinor: 6356752,
    sweep: 'x',
  });
});

it('drops a listed shift whose terms are out of order', () => {
  expect(parseCrs('EPSG:9866')).toEqual({ kind: 'geographic', epsg: 9866 });
  expect(parseCrs('EPSG:9869').definition).toMatch(/\+towgs84=0,0,0( |$)/);
});

it.each([
  '',
  'mercator',
  'EPSG:99999',
  'EPSG:4978',
  'EPSG:5703',
  'EPSG:4807',
  '+proj=nonsense',
  '+proj=geos',
  '+proj=utm',
  '+proj=lcc +datum=WGS84',
  '+proj=merc +lon_0=east',
  '+proj=merc +units=cubits',
  '+proj=merc +ellps=egg',
  '+proj=merc +datum=moon',
  '+proj=tmerc +nadgrids=missing.gsb',
  'PROJCS["cut short"',
  'LOCAL_CS["site",UNIT["metre",1]]',
])('refuses "%s" as bad usage', (text) => {
  expect(() => parseCrs(text)).toThrow(expect.objectContaining({ kind: 'usage', code: 'bad-crs' }));
});

describeWith([python('pyproj', 'numpy')], 'against PROJ', () => {
  it.each(written('definitions'))('places $title', (item) => {
    expect(errorOf(item), item.text).toBeLessThan(item.slack);
  });

  it('knows nearly every EPSG code, and misplaces none by a kilometre', () => {
    const codes = written('definitions', '31');
    const known = codes.filter(({ text }) => {
      try {
        return parseCrs(text);
      } catch (error) {
        expect(error.kind).toBe('usage');
        return false;
      }
    });
    expect(known.filter((item) => !(errorOf(item) < item.slack)).map(({ text }) => text)).toEqual([]);
    expect(known.length / codes.length).toBeGreaterThan(0.97);
  });
});
