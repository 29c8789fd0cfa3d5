import { type Crs, crsName } from '../../raster/grid.js';

const DEGREE = 'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]';

/** WKT that carries a PROJ string whole, which is how GDAL keeps what WKT has no words for, such as the sweep axis. */
export function wktOf(crs: Crs): string {
  // PROJ has no negative units, which stand for westings and southings here.
  const definition = (crs.kind === 'proj' ? crs.definition : crsName(crs)).replace(
    '+to_meter=-',
    '+axis=wsu +to_meter=',
  );
  if (!definition.startsWith('+')) return definition;
  const extension = `EXTENSION["PROJ4","${definition}"]`;
  const [a, b] = crs.kind === 'geostationary' ? [crs.semiMajor, crs.semiMinor] : [6378137, 6356752.314245179];
  const base = `GEOGCS["unknown",DATUM["unknown",SPHEROID["unknown",${a},${a === b ? 0 : a / (a - b)}]],${DEGREE}`;
  if (definition.includes('+proj=longlat')) return `${base},${extension}]`;
  const method =
    crs.kind === 'geostationary'
      ? `PROJECTION["Geostationary_Satellite"],PARAMETER["central_meridian",${crs.lon0}],` +
        `PARAMETER["satellite_height",${crs.height}],PARAMETER["false_easting",0],PARAMETER["false_northing",0]`
      : 'PROJECTION["custom_proj4"]';
  const metres = /\+to_meter=(\S+)/.exec(definition)?.[1];
  return `PROJCS["unknown",${base}],${method},UNIT[${metres ? `"unknown",${metres}` : '"metre",1'}],${extension}]`;
}
