// Radar composites in HDF5: OPERA's ODIM, and KNMI's older layout. Their attributes are restated as CF's.
import { isKind } from '../../errors/errors.js';
import { termsCrs } from '../../raster/crs.js';
import { parseTerms } from '../../raster/crs-terms.js';
import type { Crs } from '../../raster/grid.js';
import { projection } from '../../raster/projection.js';
import type { Interval } from '../../raster/timing.js';
import type { Georeference } from '../common/placement.js';
import { Attributes, converted, type Dataset, groupsAround, type Variable } from '../datasets/dataset.js';
import { parseDate } from '../times/dates.js';

/** The quantities of which "nothing was detected" is an amount of zero. For the others it is no value. */
const AMOUNTS = /^(U?RATE|ACRR|VIL|PR|RAIN.*)$/;
const UNITS: [RegExp, string][] = [
  [/^(DBZ[HV]?|T[HV])$/, 'dBZ'],
  [/^U?RATE$/, 'mm h-1'],
  [/^ACRR$/, 'mm'],
  [/^VIL$/, 'kg m-2'],
  [/^[VW]RAD[HV]?$/, 'm s-1'],
];

function intervalBetween(start: string | undefined, end: string | undefined): Interval | undefined {
  const [from, to] = [start, end].map((text) => parseDate(text ?? ''));
  return from !== undefined && to !== undefined && from < to ? { from, to } : undefined;
}

/** ODIM gives each time as a date and a clock. `which` is `start`, `end`, or empty for the nominal time. */
function odimTime(what: Attributes, which: string): string | undefined {
  const date = what.text(`${which}date`);
  return date && `${date}T${what.text(`${which}time`) ?? '000000'}`;
}

function knmiTime(overview: Attributes | undefined, which: 'start' | 'end'): string | undefined {
  return overview?.text(`product_datetime_${which}`)?.replace(';', ' ');
}

/** Heights are in kilometres before version 2.4, and in metres from then on. */
function odimUnits({ attributes, groups }: Dataset, quantity: string): string | undefined {
  if (quantity !== 'HGHT') return UNITS.find(([pattern]) => pattern.test(quantity))?.[1];
  const versions = `${attributes.text('Conventions')} ${groups.get('what')?.text('version')}`;
  const [, major, minor] = (/(?:ODIM_H5\/V|H5rad )(\d+)[._](\d+)/.exec(versions) ?? []).map(Number);
  return major > 2 || (major === 2 && minor >= 4) ? 'm' : 'km';
}

const nowhere = (reason: string): Georeference => ({ transform: reason, crs: () => undefined });

/** Some composites give the Earth's size in kilometres, and with it all their lengths. */
function placed(definition: string, place: (crs: Crs, metres: number) => Georeference): Georeference {
  const terms = parseTerms(definition);
  const metres = Number(terms.a ?? terms.R) < 10_000 ? 1000 : 1;
  for (const key of ['a', 'b', 'R', 'x_0', 'y_0'])
    if (terms[key] && metres > 1) terms[key] = Number(terms[key]) * metres;
  try {
    return place(termsCrs(metres > 1 ? { ...terms, units: undefined } : terms), metres);
  } catch (error) {
    if (!isKind(error, 'usage')) throw error;
    return nowhere(`has a projection that cannot be used (${error.extra.reason})`);
  }
}

/** The nearest group of that name overrides those above it. Some writers put the attributes on the data itself. */
function odimGroup({ groups }: Dataset, variable: Variable, name: 'what' | 'where'): Attributes {
  const sets = groupsAround(variable).flatMap((path) => groups.get(path ? `${path}/${name}` : name) ?? []);
  return new Attributes((key) =>
    [variable.attributes, ...sets].map((set) => set.get(key)).find((value) => value !== undefined),
  );
}

/** The corners are the outer ones of the corner cells, and the first row is the northernmost. */
function odimPlace(where: Attributes, [height, width]: readonly number[]): Georeference {
  const definition = where.text('projdef');
  if (!definition) return nowhere('is in range and azimuth, or names no projection');
  return placed(definition, (crs) => {
    const project = projection(crs);
    const [upperLeft, lowerLeft, upperRight, lowerRight] = ['UL', 'LL', 'UR', 'LR'].map((corner) => {
      const [lon, lat, point] = [where.number(`${corner}_lon`), where.number(`${corner}_lat`), { x: 0, y: 0 }];
      return lon !== undefined && lat !== undefined && project.fromLonLat(lon, lat, point) ? point : undefined;
    });
    const [left, top] = [(upperLeft ?? lowerLeft)?.x, (upperLeft ?? upperRight)?.y];
    const [right, bottom] = [(lowerRight ?? upperRight)?.x, (lowerRight ?? lowerLeft)?.y];
    if (left === undefined || top === undefined || right === undefined || bottom === undefined)
      return nowhere('does not give its corners');
    const spans = [(right - left) / width, (top - bottom) / height];
    const [dx, dy] =
      crs.kind === 'geographic' ? spans : ['xscale', 'yscale'].map((key, axis) => where.number(key) ?? spans[axis]);
    if (Math.abs(spans[0] / dx - 1) * width > 1.5 || Math.abs(spans[1] / dy - 1) * height > 1.5)
      return nowhere('has corners that contradict the size of its cells');
    return { transform: [left, dx, 0, top, 0, -dy], crs: () => crs };
  });
}

function fromOdim(dataset: Dataset, variable: Variable): Variable {
  const what = odimGroup(dataset, variable, 'what');
  const georeference = odimPlace(odimGroup(dataset, variable, 'where'), variable.shape);
  // A quality field has its own gain, and none of what the data beside it has.
  const own = /(^|\/)quality\d+\//.test(variable.name)
    ? (dataset.groups.get(variable.name.replace(/data$/, 'what')) ?? variable.attributes)
    : what;
  const quantity = own.text('quantity') ?? '';
  const [gain = 1, offset = 0, nodata, undetect] = ['gain', 'offset', 'nodata', 'undetect'].map((key) =>
    own.number(key),
  );
  const described = { units: odimUnits(dataset, quantity), long_name: quantity || undefined };
  // The start and end of any other product say only how long its scans took.
  const isTotal = quantity === 'ACRR' || (own.text('product') === 'RR' && AMOUNTS.test(quantity));
  const interval = isTotal ? intervalBetween(odimTime(what, 'start'), odimTime(what, 'end')) : undefined;
  const isAmount = AMOUNTS.test(quantity) && undetect !== undefined && undetect !== nodata;
  if (isAmount && undetect * gain + offset !== 0) {
    const [missing, nothing] = [nodata ?? Number.NaN, undetect].map(variable.type === 'float32' ? Math.fround : Number);
    const type = variable.type === 'float32' && gain === 1 && offset === 0 ? 'float32' : 'float64';
    const values = converted(variable, type, (stored) =>
      stored === missing ? Number.NaN : stored === nothing ? 0 : stored * gain + offset,
    );
    return { ...values, georeference, interval, attributes: new Attributes(() => undefined).with(described) };
  }
  const marks = [nodata, isAmount ? undefined : undetect].filter((mark) => mark !== undefined);
  const packing = gain === 1 && offset === 0 ? {} : { scale_factor: gain, add_offset: offset };
  return {
    ...variable,
    georeference,
    interval,
    attributes: new Attributes(() => undefined).with({
      ...described,
      ...packing,
      _FillValue: marks[0],
      missing_value: marks,
    }),
  };
}

function fromKnmi({ groups }: Dataset, variable: Variable): Variable {
  const [image] = groupsAround(variable);
  const [calibration, place] = [groups.get(`${image}/calibration`), groups.get('geographic')];
  const formula = calibration?.text('calibration_formulas');
  const [, gain, offset = '0'] = /^GEO=([-+.\de]+)\*PV\+?(-?[.\de]+)?$/i.exec(formula?.replace(/\s/g, '') ?? '') ?? [];
  const [, name, units] = /^(.*?)(?:_?\[(.*)\])?$/s.exec(groups.get(image)?.text('image_geo_parameter') ?? '') ?? [];
  const attributes = variable.attributes.with({
    ...(gain
      ? { scale_factor: Number(gain), add_offset: Number(offset), units: units?.toLowerCase().replace('dbz', 'dBZ') }
      : { calibration_formulas: formula }),
    long_name: name || undefined,
    missing_value: ['calibration_missing_data', 'calibration_out_of_image'].flatMap(
      (key) => calibration?.numbers(key) ?? [],
    ),
  });
  const overview = groups.get('overview');
  const isTotal = /^ACCUMULATED/i.test(name);
  const interval = isTotal ? intervalBetween(knmiTime(overview, 'start'), knmiTime(overview, 'end')) : undefined;
  const definition = groups.get('geographic/map_projection')?.text('projection_proj4_params');
  if (!definition || place?.text('geo_pixel_def') !== 'LU' || place.text('geo_dim_pixel') !== 'KM,KM')
    return { ...variable, attributes, interval };
  const [dx, dy, col, row] = ['pixel_size_x', 'pixel_size_y', 'column_offset', 'row_offset'].map(
    (key) => place.number(`geo_${key}`) ?? Number.NaN,
  );
  const georeference = placed(definition, (crs) => ({
    transform: [1000 * col * dx, 1000 * dx, 0, 1000 * row * dy, 0, 1000 * dy],
    crs: () => crs,
  }));
  return { ...variable, attributes, interval, georeference };
}

/** Any other dataset comes back as it is. */
export function withRadarConventions(dataset: Dataset): Dataset {
  const { attributes, groups } = dataset;
  const [what, overview] = [groups.get('what'), groups.get('overview')];
  const restated = (
    name: RegExp,
    restate: (dataset: Dataset, variable: Variable) => Variable,
    time: string | undefined,
  ): Dataset => ({
    ...dataset,
    attributes: attributes.with({ time_coverage_start: time }),
    variables: new Map(
      [...dataset.variables].map(([key, one]) => [
        key,
        name.test(key) && one.type && one.shape.length === 2 ? restate(dataset, one) : one,
      ]),
    ),
  });
  if (what && (what.get('object') || attributes.text('Conventions')?.startsWith('ODIM')))
    return restated(/(^|\/)data$/, fromOdim, odimTime(what, ''));
  // A total is dated by its end, as the names of KNMI's files are.
  if (overview?.get('hdftag_version_number'))
    return restated(/^image\d+\/image_data$/, fromKnmi, knmiTime(overview, 'end'));
  return dataset;
}
