import type { Grid, Window } from '../../raster/grid.js';
import type { Cells } from '../../raster/samples.js';
import { slug, stemName } from '../common/layer-names.js';
import type { Field, RasterFile, ReadOptions } from '../common/raster-file.js';
import { checkSize, misfit } from '../common/refusals.js';
import type { Dataset, Gridded, Variable } from '../datasets/dataset.js';
import { classesOf, nodataOf, scaleOf, warnOfUnapplied } from '../datasets/packing.js';
import { withVersionsMerged } from '../products/era5.js';
import { withRadarConventions } from '../products/radar.js';
import { gridOf } from './georeference.js';
import {
  calibrationOf,
  clipped,
  type GoesProduct,
  goesLayer,
  goesProduct,
  goesTime,
  mayLackTemperatures,
  mosaicOf,
} from './goes.js';
import { chooseVariables } from './selection.js';
import { chooseSlices, type Slice } from './slices.js';

type Quantity = Pick<
  Field,
  'layer' | 'suffix' | 'scale' | 'nodata' | 'units' | 'description' | 'classes' | 'mayBeTooCold'
>;

const DATED_BY_ENDS =
  'has times that are the ends of their intervals, as its time bounds show. The times are kept, so the step ' +
  'at the start of a period holds what came before that period.';

function isDatedByEnd({ time, interval }: Slice): boolean {
  return interval !== undefined && interval.to === time;
}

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
    ...(thermal && mayLackTemperatures(dataset) && { mayBeTooCold: true }),
    units: thermal ? 'K' : '1',
    description: thermal ? 'ABI brightness temperature' : 'ABI reflectance factor',
  };
}

/** The fields of a dataset, by the CF conventions and those of GOES. */
export function describeDataset(own: Dataset, fileBytes: number, name: string, options: ReadOptions): RasterFile {
  const dataset = withRadarConventions(options.select?.expver === undefined ? withVersionsMerged(own) : own);
  const goes = goesProduct(dataset, name);
  const scanTime = goes?.time ?? goesTime(dataset.attributes);
  const warnings: string[] = [];
  const fields: Field[] = [];
  const slices: (Gridded & { at: number[] })[] = [];
  const grids = new Map<string, Grid>();

  const leftOut: string[] = [];
  for (const gridded of chooseVariables(dataset, options, goes !== undefined, warnings)) {
    const { variable, rowAxis, colAxis } = gridded;
    const { slices: steps, timeProblem, unselected } = chooseSlices(dataset, gridded, options);
    if (unselected) {
      leftOut.push(`has ${variable.name} along ${unselected.ranges} too. ${unselected.advice}`);
      continue;
    }
    const { attributes, dimensions, shape } = variable;
    checkSize(shape[colAxis], shape[rowAxis], fileBytes);
    variable.check?.();
    const axes = [rowAxis, colAxis].map((axis) => [dimensions[axis], shape[axis]]);
    const key = JSON.stringify([axes, attributes.text('grid_mapping'), variable.georeference && variable.name]);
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
    warnOfUnapplied(variable, warnings);
    const isClipped = options.calibration === 'clip' && quantity.scale.calibration?.kind === 'temperature';
    const source = { ...gridded, variable: isClipped ? clipped(variable) : variable };
    const mosaic = mosaicOf(dataset.attributes, grid);
    const layout = { variable: variable.name, grid, masked: false, chunkRows: variable.chunkShape?.[rowAxis], mosaic };
    // Scans that were stacked into one file keep the first one's attributes, so there the steps say when.
    const stacked = shape.some((length, axis) => length > 1 && axis !== rowAxis && axis !== colAxis);
    for (const { at, time: stepTime, ...timing } of steps) {
      const time = stacked ? (stepTime ?? scanTime) : (scanTime ?? stepTime);
      // The bounds of a GOES scan say how long it took, and its values are of an instant.
      const when = time === undefined ? { time, timeProblem } : { time, ...(scanTime === undefined && timing) };
      fields.push({ index: fields.length, ...quantity, ...layout, ...when });
      slices.push({ ...source, at });
    }
    if (scanTime === undefined && !variable.interval && steps.every(isDatedByEnd)) warnings.push(DATED_BY_ENDS);
    if (timeProblem && scanTime === undefined && steps[0].time !== undefined)
      warnings.push(`is dated by another time that it states, because ${timeProblem}.`);
  }
  if (fields.length === 0) throw misfit(leftOut[0]);
  for (const reason of leftOut.slice(0, 5)) warnings.push(`${reason} Until then it is left out.`);
  if (leftOut.length > 5)
    warnings.push(`has ${leftOut.length - 5} more variables that are left out for want of --select.`);
  return {
    fields,
    warnings: [...new Set(warnings)],
    async read(field: Field, window: Window, cells: Cells): Promise<void> {
      const slice = slices[field.index];
      slice.variable.read({ ...slice, window }, cells.samples);
    },
    close: dataset.close,
  };
}
