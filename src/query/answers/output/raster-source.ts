// A selection as what the writers of raster files read: a window of values for each step in time.
import { mortonCol, mortonRow } from '../../../bmmq/morton.js';
import type { Scene } from '../../../catalog/scenes/scene.js';
import { formatTime } from '../../../config/time.js';
import type { RasterSource, ValueArray } from '../../../formats/writers/raster-source.js';
import { cropGrid, type Window } from '../../../raster/grid.js';
import { SAMPLE_ARRAYS } from '../../../raster/samples.js';
import type { ValueType } from '../../../raster/scale.js';
import type { Piece } from '../../evaluator/pieces.js';
import { Selection } from '../../evaluator/selection.js';
import type { SelectionQuery } from '../../language/parameters.js';
import { warn } from '../../plan/notes.js';
import { checkPeriodScans, eachScan, type FoundScan } from '../../plan/period.js';
import { reportedScene } from './answer.js';
import { fileMetadata } from './used-scenes.js';

/** A window's values row by row, with NaN for the cells that do not match. */
export async function readWindow(selection: Selection, window: Window, type: ValueType): Promise<ValueArray> {
  const { width, height } = window;
  const out = new SAMPLE_ARRAYS[type](width * height).fill(Number.NaN) as ValueArray;
  const visit = ({ col, row }: Piece): boolean => {
    const values = selection.values();
    const cells = selection.cells();
    const corner = (row - window.row) * width + col - window.col;
    for (let i = 0; i < cells.length; i++)
      out[corner + mortonRow(cells[i]) * width + mortonCol(cells[i])] = values[cells[i]];
    return false;
  };
  await selection.each({ reads: [selection.view], visit }, { window });
  if (selection.run.due) await selection.run.pause();
  return out;
}

/** The scans of the query's period, for a stack in time. */
export async function stackOf({ run, criteria }: Selection, query: SelectionQuery): Promise<FoundScan[]> {
  await checkPeriodScans(run, criteria, query);
  const scans: FoundScan[] = [];
  for await (const scan of eachScan(run, criteria, query)) {
    if (!scan.scenes)
      warn(
        run,
        `The step at ${formatTime(scan.time)} is empty, since it lacks ${scan.missing.join(' and ')}.`,
        'stack',
      );
    scans.push(scan);
  }
  return scans;
}

/** Every step of a stack is resampled to the selection's grid. */
export function rasterSource(selection: Selection, window: Window, stack: FoundScan[] | undefined): RasterSource {
  const { run, criteria, base } = selection;
  const { scene } = selection.view;
  const steps = stack ?? [{ time: selection.scenes[0].time, scenes: selection.scenes as Scene[] }];
  const isDouble = steps.some(({ scenes }) => scenes && reportedScene(criteria, scenes).scale.valueType === 'float64');
  const valueType = isDouble ? 'float64' : 'float32';
  // A call or a formula is no name for a variable, so that is named after its first layer.
  const isStored = scene.layer === criteria.layers[0];
  let current = selection;
  return {
    name: criteria.layers[0],
    grid: cropGrid(selection.grid, window),
    valueType,
    units: scene.units,
    description: isStored ? scene.description : scene.layer,
    classes: scene.classes,
    times: steps.map(({ time }) => time),
    isStack: stack !== undefined,
    metadata: fileMetadata(run),
    async read(step, part) {
      const { scenes } = steps[step];
      if (!scenes) return new SAMPLE_ARRAYS[valueType](part.width * part.height).fill(Number.NaN) as ValueArray;
      if (current.scenes !== scenes) current = new Selection(run, criteria, scenes, base);
      return readWindow(current, { ...part, col: part.col + window.col, row: part.row + window.row }, valueType);
    },
  };
}
