// The Earth that a CF grid mapping is on. Its numbers count before its names.
import type { Terms } from '../../raster/crs-terms.js';
import { datumCode, earthOfCode, ellipsoidNamed, meridianNamed } from '../../raster/earth-names.js';
import type { Attributes } from '../datasets/dataset.js';

const WGS84 = { a: 6378137, b: 6356752.314245179 };
const NO_NAME = /^(unknown|undefined|unnamed|unspecified|not[ _]specified|none|$)/i;

function statedAxes(mapping: Attributes): { a: number; b: number } | undefined {
  const a = mapping.number('semi_major_axis', 'semi_major', 'earth_radius');
  if (!a) return undefined;
  const rf = mapping.number('inverse_flattening');
  const b = mapping.number('semi_minor_axis', 'semi_minor') ?? (rf ? a - a / rf : a);
  // Some GRIB converters give the radius in kilometres.
  return a < 10_000 ? { a: a * 1000, b: b * 1000 } : { a, b };
}

/** A name that is needed and not known gets a warning. Plain longitudes and latitudes need no ellipsoid. */
export function earthOf(mapping: Attributes, isProjected: boolean, warnings: string[]): Terms {
  const unknown = new Map<string, string>();
  const lookUp = <Found>(key: string, find: (name: string) => Found | undefined): Found | undefined => {
    const name = mapping.text(key) ?? '';
    const found = find(name);
    if (found === undefined && !NO_NAME.test(name)) unknown.set(key, JSON.stringify(name.slice(0, 80)));
    return found;
  };
  const warn = (key: string, assumed: string): void => {
    const given = unknown.get(key);
    if (given)
      warnings.push(`has a ${key} of ${given} that is not known, so ${assumed} is used. Name its CRS with --crs.`);
  };

  const axes = statedAxes(mapping) ?? lookUp('reference_ellipsoid_name', ellipsoidNamed);
  const code = lookUp('horizontal_datum_name', datumCode) ?? lookUp('geographic_crs_name', datumCode);
  const known = earthOfCode(code);
  const isOnParis = /paris/i.test(`${mapping.text('horizontal_datum_name')} ${mapping.text('geographic_crs_name')}`);
  const pm =
    mapping.number('longitude_of_prime_meridian') ??
    lookUp('prime_meridian_name', meridianNamed) ??
    (isOnParis ? meridianNamed('Paris') : known.pm);
  warn('prime_meridian_name', 'Greenwich');
  if (isProjected && !axes && code === undefined)
    for (const key of unknown.keys()) if (key !== 'prime_meridian_name') warn(key, 'WGS 84');

  const towgs84 = mapping.numbers('towgs84').join() || known.towgs84;
  const shape = axes ?? (Object.keys(known).length > 0 ? known : WGS84);
  return { ...shape, datum: towgs84 && axes ? undefined : known.datum, pm: pm || undefined, towgs84 };
}
