import type { Grid, Window } from '../../raster/grid.js';
import type { Cells } from '../../raster/samples.js';
import { slug, stemName } from '../layer-names.js';
import type { Field, RasterFile, ReadOptions } from '../raster-file.js';
import { checkSize } from '../refusals.js';
import type { Dataset, Variable } from './dataset.js';
import { type Gridded, gridOf } from './georeference.js';
import { calibrationOf, type GoesProduct, goesLayer, goesProduct, goesTime, mosaicOf } from './goes.js';
import { classesOf, nodataOf, scaleOf } from './packing.js';
import { chooseSlices, chooseVariables } from './selection.js';

type Quantity = Pick<Field, 'layer' | 'suffix' | 'scale' | 'nodata' | 'units' | 'description' | 'classes'>;

/** Names that differ only in case or punctuation get a number, the same whichever variables are chosen. */
function suffixOf({ variables }: Dataset, { name }: Variable): string {
  const plain = (other: string): string => slug(other) || 'variable';
  const alike = [...variables.values()].filter((other) => other.shape.length >= 2 && plain(other.name) === plain(name));
  const rank = alike.filter((other) => other.name < name).length;
  return rank === 0 ? plain(name) : `${plain(name)}_${rank + 1}`;
}

function calibrated(dataset: Dataset, goes: GoesProduct | undefined, radiance: Quantity, warnings: string[]): Quantity {
  const calibration = calibrationOf(dataset, goes);
  if (!calibration) {
    if (!goes) return radiance;
    // Under its usual name it would mix with temperatures or reflectances.
    const layer = `${radiance.layer}_rad`;
    warnings.push(`lacks the calibration constants of its band, so it is read as radiance, into ${layer} by default.`);
    return { ...radiance, layer };
  }
  const thermal = calibration.kind === 'temperature';
  return {
    ...radiance,
    scale: { ...radiance.scale, valueType: 'float32', calibration },
    units: thermal ? 'K' : '1',
    description: thermal ? 'ABI brightness temperature' : 'ABI reflectance factor',
  };
}

/** The fields of a dataset, by the CF conventions and those of GOES. */
export function describeDataset(dataset: Dataset, fileBytes: number, name: string, options: ReadOptions): RasterFile {
  const goes = goesProduct(dataset, name);
  const scanTime = goes?.time ?? goesTime(dataset.attributes);
  const warnings: string[] = [];
  const fields: Field[] = [];
  const slices: (Gridded & { at: number[] })[] = [];
  const grids = new Map<string, Grid>();

  for (const gridded of chooseVariables(dataset, options, goes !== undefined)) {
    const { variable, rowAxis, colAxis } = gridded;
    const { attributes, dimensions, shape } = variable;
    checkSize(shape[colAxis], shape[rowAxis], fileBytes);
    variable.check?.();
    const axes = [rowAxis, colAxis].map((axis) => [dimensions[axis], shape[axis]]);
    const key = JSON.stringify([axes, attributes.text('grid_mapping')]);
    const grid = grids.get(key) ?? gridOf(dataset, gridded, options, warnings);
    grids.set(key, grid);

    const suffix = suffixOf(dataset, variable);
    let quantity: Quantity = {
      layer: goes ? goesLayer(goes, variable.name, suffix) : `${stemName(name)}_${suffix}`,
      suffix,
      scale: scaleOf(variable),
      nodata: nodataOf(variable, options.nodata, warnings),
      units: attributes.text('units'),
      description: attributes.text('long_name'),
      classes: classesOf(variable, warnings),
    };
    if (variable.name === 'Rad' && options.calibration !== 'radiance') {
      quantity = calibrated(dataset, goes, quantity, warnings);
    }
    const mosaic = mosaicOf(dataset.attributes, grid);
    // Scans that were stacked into one file keep the first one's attributes, so there the steps say when.
    const stacked = shape.some((length, axis) => length > 1 && axis !== rowAxis && axis !== colAxis);
    const timeWarnings = scanTime === undefined || stacked ? warnings : [];
    for (const { at, time: stepTime } of chooseSlices(dataset, gridded, options, timeWarnings)) {
      const time = stacked ? (stepTime ?? scanTime) : (scanTime ?? stepTime);
      fields.push({ index: fields.length, ...quantity, variable: variable.name, grid, masked: false, time, mosaic });
      slices.push({ ...gridded, at });
    }
  }
  return {
    fields,
    warnings,
    async read(field: Field, window: Window, cells: Cells): Promise<void> {
      const slice = slices[field.index];
      slice.variable.read({ ...slice, window }, cells.samples);
    },
    close: dataset.close,
  };
}
