// What to do about GRIB that is not read. Each command has been run on a file of its kind, and keeps values and times.
import { IsoquadError } from '../../../errors/errors.js';

const convertWith = (command: string): string => `Convert it with: ${command}`;
const REMAP = 'cdo -f grb2 remapnn,global_0.25';

export const REMEDIES = {
  secondEdition: `${convertWith('grib_set -s edition=2 IN OUT.grib2')}, or if that does not know its parameters, with: cdo -f grb2 copy IN OUT.grib2`,
  repack: convertWith('grib_set -r -s packingType=grid_simple,bitsPerValue=24 IN OUT.grib2'),
  plainTemplate:
    'The plain template keeps its values and time, but not what sets it apart, so give the result a --layer. ' +
    `Use 8 in place of 0 for a total, mean or extreme. ${convertWith('grib_set -s productDefinitionTemplateNumber=0 IN OUT.grib2')}`,
  remap: convertWith(`${REMAP} IN OUT.grib2`),
  remapWithGridFile: `Its cells' positions are not in the file, so the producer's grid file is needed. ${convertWith(`${REMAP} -setgrid,GRID.nc IN OUT.grib2`)}`,
  regularGrid: convertWith('cdo -f grb2 setgridtype,regular IN OUT.grib2'),
  fromSpectral: convertWith('cdo -f grb2 sp2gp IN OUT.grib2'),
  toGeoTiff: `A GeoTIFF of it has no time or units, so give that a --time. ${convertWith('gdal_translate --config GRIB_NORMALIZE_UNITS NO IN OUT.tif')}`,
  cutOut: 'Cut out a part with: cdo -f grb2 selindexbox,FIRST_COL,LAST_COL,FIRST_ROW,LAST_ROW IN OUT.grib2',
  split: "Split it with: grib_copy IN 'OUT_[dataDate]_[shortName].grib2'",
  /** For the kinds that ecCodes, CDO and GDAL refuse or misplace. */
  none: 'No converter is known to get it right, so ask its producer for another form.',
};

/** Like every refusal, it continues a sentence that starts with the file's name. */
export function notRead(what: string, remedy: string): IsoquadError {
  return new IsoquadError('bad-input', 'unsupported-format', `${what}, which isoquad does not read. ${remedy}`);
}
