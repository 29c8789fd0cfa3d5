// A selection as what the writers of raster files read: a window of values for each step in time.
import { mortonCol, mortonRow } from '../../../bmmq/morton.js';
import { formatTime } from '../../../config/time.js';
import type { RasterSource, ValueArray } from '../../../formats/writers/raster-source.js';
import { cropGrid, type Window } from '../../../raster/grid.js';
import { SAMPLE_ARRAYS } from '../../../raster/samples.js';
import type { ValueType } from '../../../raster/scale.js';
import type { Piece } from '../../evaluator/pieces.js';
import type { QueryRun } from '../../evaluator/run/query-run.js';
import { Selection } from '../../evaluator/selection.js';
import type { SelectionQuery } from '../../language/parameters.js';
import type { Question } from '../../language/question.js';
import { type PeriodScan, planWholePeriod } from '../../plan/period.js';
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
  await selection.each({ reads: [selection.plan.value], visit }, { window });
  if (selection.run.due) await selection.run.pause();
  return out;
}

/** The scans of the query's period, for a stack in time. */
export async function stackOf(run: QueryRun, question: Question, query: SelectionQuery): Promise<PeriodScan[]> {
  const scans = await planWholePeriod(run, question, query);
  const empty = scans.find((scan) => !scan.plan);
  if (empty)
    run.notes.warn(`The step at ${formatTime(empty.time)} is empty, since it lacks ${empty.missing.join(' and ')}.`);
  return scans;
}

/** Every step of a stack is resampled to the selection's grid. */
export function rasterSource(selection: Selection, window: Window, stack: PeriodScan[] | undefined): RasterSource {
  const { run, plan } = selection;
  const { value, rasters, base } = plan;
  const plans = stack?.map((scan) => scan.plan?.(base)) ?? [plan];
  const valueType = plans.some((one) => one?.value.scale.valueType === 'float64') ? 'float64' : 'float32';
  let current = selection;
  return {
    // A call or a formula is no name for a variable, so that is named after its first layer.
    name: rasters[0].name,
    grid: cropGrid(selection.grid, window),
    valueType,
    units: value.units,
    description: value === rasters[0] ? value.description : value.name,
    classes: value.classes,
    times: (stack ?? [plan]).map(({ time }) => time),
    isStack: stack !== undefined,
    metadata: fileMetadata(run),
    async read(step, part) {
      const own = plans[step];
      if (!own) return new SAMPLE_ARRAYS[valueType](part.width * part.height).fill(Number.NaN) as ValueArray;
      if (current.plan !== own) current = new Selection(run, own);
      return readWindow(current, { ...part, col: part.col + window.col, row: part.row + window.row }, valueType);
    },
  };
}
