import { randomUUID } from 'node:crypto';
import { type GridMethod, type GridOptions, isKriging, methodOf, type Variogram } from '../config/grid-options.js';
import { IsoquadError } from '../errors/errors.js';
import type { Grid } from '../raster/grid.js';
import { describeSkipped, readStations, type Stations } from './stations.js';
import { badTable } from './tables/text.js';
import { type PlacedGrid, targetGrid } from './target.js';
import { gridWork, serialSeconds } from './time-model.js';
import { fitVariogram } from './variogram.js';

/** One system of this many stations takes 64 MB, and seconds to factor. */
const MAX_SYSTEM = 4000;
/** Work that takes one core longer than this is refused where a change of options makes it quick. */
export const MAX_SECONDS = 1800;

/** Every decision about a job. Plain JSON: with the table and a window, it is all that another machine needs. */
export interface GridPlan {
  /** Lets a worker keep what it has set up from one strip to the next. */
  id: string;
  /** As given; `readStations` makes the same stations from them anywhere. */
  options: GridOptions;
  grid: PlacedGrid;
  method: GridMethod;
  /** No more than there are stations. */
  neighbors: number;
  radius?: number;
  power: number;
  adaptive?: { neighbors: number; levels: number[] };
  variogram?: Variogram;
  /** For simple kriging. */
  mean?: number;
}

export interface GridJob {
  plan: GridPlan;
  stations: Stations;
}

export function tooLarge(problem: string, remedy: string): IsoquadError {
  return new IsoquadError('limit', 'job-too-large', `${problem} ${remedy}`);
}

function refuseIfTooLarge(job: GridJob, name: string): void {
  const { method, neighbors, grid } = job.plan;
  const remedy = 'Give --neighbors 16 or another small number: far stations get almost no weight.';
  if (isKriging(method) && neighbors > MAX_SYSTEM) {
    throw tooLarge(`${name}: kriging can use ${MAX_SYSTEM} stations for a cell, not ${neighbors}.`, remedy);
  }
  const seconds = serialSeconds(gridWork(job, grid.width * grid.height));
  if (neighbors > 64 && seconds > MAX_SECONDS) {
    const work = `${method} from ${neighbors} stations for each of ${grid.width * grid.height} cells`;
    throw tooLarge(`${name}: ${work} would take a core about ${Math.round(seconds / 60)} minutes.`, remedy);
  }
}

/** Reads a table and settles what the options leave open. `like` is the grid of the layer that they name. */
export function planGrid(file: Uint8Array, name: string, options: GridOptions, like?: Grid): GridJob {
  const stations = readStations(file, name, options);
  const { count, values } = stations;
  const method = methodOf(options);
  const plan: GridPlan = {
    id: randomUUID(),
    options,
    grid: targetGrid(stations, options, like),
    method,
    neighbors: options.neighbors === 'all' ? count : Math.min(options.neighbors ?? 16, count),
    radius: options.radius,
    power: options.power ?? 2,
  };
  if (method === 'aidw') {
    const neighbors = Math.min(options.adaptiveNeighbors ?? 10, count);
    plan.adaptive = { neighbors, levels: options.levels ?? [1, 2, 3, 4, 5] };
  }
  if (isKriging(method)) {
    const { variogram = 'spherical' } = options;
    plan.variogram = typeof variogram === 'string' ? fitVariogram(stations, variogram) : variogram;
    if (!plan.variogram) {
      const remedy = 'Give --variogram MODEL:NUGGET,PARTIAL_SILL,RANGE, or use --method idw.';
      throw badTable(name, `${count} stations give too few distances to fit a variogram. ${remedy}`);
    }
  }
  if (method === 'simple-kriging') {
    const average = stations.normals ? 0 : values.reduce((sum, value) => sum + value, 0) / count;
    plan.mean = isConstant(plan) ? values[0] : (options.mean ?? average);
  }
  refuseIfTooLarge({ plan, stations }, name);
  return { plan, stations };
}

function isConstant({ variogram }: GridPlan): boolean {
  return variogram?.nugget === 0 && variogram.partialSill === 0;
}

/** What a user should be told about the table. */
export function notesOn({ plan, stations }: GridJob): string[] {
  const { merged, skipped, warnings, crs, bounds } = stations;
  const notes = [...skipped.map((entry) => `Skipped ${describeSkipped(entry)}.`), ...warnings];
  if (merged > 0)
    notes.push(`Merged ${merged} duplicate ${merged === 1 ? 'row' : 'rows'}: values at one place are averaged.`);
  if (merged > 0 && stations.dates) {
    const { column, first } = stations.dates;
    notes.push(
      `The rows differ in the column "${column}", so several times are averaged. Take one with --select ${JSON.stringify(`${column}=${first}`)}.`,
    );
  }
  if (isConstant(plan)) notes.push('All values are equal, so there is no variogram to fit and the result is constant.');
  if (!crs) notes.push('The stations have no CRS: distances are planar and cells have no positions. Give --crs.');
  const [west, south, east, north] = plan.options.bounds ?? bounds;
  const besides = !stations.space.centre && (west > bounds[2] || east < bounds[0]);
  if (besides || south > bounds[3] || north < bounds[1]) {
    notes.push(`No station is inside --bounds. They lie within ${bounds.join(',')}.`);
  }
  return notes;
}
