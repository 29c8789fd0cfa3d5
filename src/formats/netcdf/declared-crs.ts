// Where a file says what its CRS is, when no `grid_mapping` leads to it.
import { isKind } from '../../errors/errors.js';
import { parseCrs } from '../../raster/crs.js';
import type { Crs } from '../../raster/grid.js';
import { type Attributes, attributesAround, type Dataset, listedIn, type Variable } from '../datasets/dataset.js';
import { wrfCrs } from '../products/wrf.js';

/** As GDAL, rioxarray, salem, pyresample, NWC SAF, ArcGIS and others write them. */
const NAMES = [
  ...[
    'crs_wkt',
    'spatial_ref',
    'esri_pe_string',
    'gdal_projection',
    'pyproj_srs',
    'proj4',
    'proj4_string',
    'proj4string',
  ],
  ...[
    'proj4_str',
    'proj4_params',
    'proj4text',
    'proj_string',
    'proj',
    'crs',
    'srs',
    'projection',
    'Projection',
    'epsg_code',
    'epsg',
    'EPSG',
  ],
];

export function mappingOf(dataset: Dataset, variable: Variable): Attributes | undefined {
  const [named] = listedIn(dataset, variable, 'grid_mapping');
  if (named) return named.attributes;
  // Tools that save a file again can lose the link and keep the mapping.
  const mappings = [...dataset.variables.values()].filter(
    ({ shape, attributes }) =>
      shape.length <= 1 &&
      ['grid_mapping_name', 'crs_wkt', 'spatial_ref', 'proj4'].some((name) => attributes.get(name)),
  );
  return mappings.length === 1 ? mappings[0].attributes : undefined;
}

/** Such attributes often hold only a name for people to read, which is passed over. */
export function crsInAttributes(dataset: Dataset, variable: Variable): Crs | undefined {
  for (const attributes of attributesAround(dataset, variable)) {
    for (const name of NAMES) {
      const text = attributes.text(name) ?? (/epsg/i.test(name) ? attributes.number(name)?.toString() : undefined);
      try {
        if (text) return parseCrs(text);
      } catch (error) {
        if (!isKind(error, 'usage') || /\+proj=|^[A-Z]+\[/.test(text as string)) throw error;
      }
    }
  }
  return wrfCrs(dataset.attributes);
}
