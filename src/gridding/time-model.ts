import type { GridMethod, Variogram } from '../config/grid-options.js';
import type { Space } from './space.js';

/** Nanoseconds of one core for each unit of work, as `npm run bench -- gridding` fits them to measured runs. */
export const NANOSECONDS = {
  /** A cell placed, searched for and stored. */
  cells: 245,
  /** A neighbour found and weighed. */
  neighbors: 4.8,
  /** A neighbour picked from more candidates, where stations are as dense as cells. */
  selections: 18,
  /** A semivariance. */
  semivariances: 7.4,
  /** An exponential, logarithm or arcsine. */
  functions: 5.4,
  /** A multiplication and addition in a factorisation or substitution. */
  products: 0.19,
};

export type Work = Record<keyof typeof NANOSECONDS, number>;

/** What the model needs to know of a job. */
export interface JobShape {
  plan: { method: GridMethod; neighbors: number; power: number; radius?: number; variogram?: Variogram };
  stations: { count: number; space: Space; segments?: { places: { length: number } } };
}

function functionsPerSemivariance({ plan, stations }: JobShape): number {
  return (plan.variogram?.model === 'spherical' ? 0 : 1) + (stations.space.centre ? 0.5 : 0);
}

const placesPerStation = ({ stations }: JobShape): number =>
  (stations.segments?.places.length ?? 0) / 3 / stations.count || 1;

/** The work of estimating so many cells, spread over the stations' area. */
export function gridWork(job: JobShape, cells: number): Work {
  const { method, neighbors: k, power, variogram } = job.plan;
  const { count } = job.stations;
  // Stations split the plane into about 2kn areas with the same k nearest.
  const sets = k >= count ? 1 : Math.min(cells, 2 * k * count);
  const parts = placesPerStation(job);
  const semivariances = variogram ? cells * k * parts + (sets * (k * parts) ** 2) / 2 : 0;
  const powers = !variogram && (method === 'aidw' || !Number.isInteger(power)) ? 2 * cells * k : 0;
  return {
    cells,
    neighbors: cells * k,
    selections: sets * k,
    semivariances,
    functions: powers + semivariances * functionsPerSemivariance(job),
    products: variogram ? (cells * k ** 2) / 2 + (sets * k ** 3) / 6 : 0,
  };
}

export function basinWork(job: JobShape, cells: number, stations: number): Work {
  const semivariances = cells ** 2 / 2 + cells * stations * placesPerStation(job);
  const functions = semivariances * functionsPerSemivariance(job);
  return { cells, neighbors: 0, selections: 0, semivariances, functions, products: stations ** 3 / 6 };
}

export function serialSeconds(work: Work): number {
  return (Object.keys(work) as (keyof Work)[]).reduce((sum, unit) => sum + work[unit] * NANOSECONDS[unit], 0) / 1e9;
}

/** Where a job could run. */
export interface Executor {
  kind: 'inline' | 'pool' | 'cluster';
  workers: number;
}

/** Seconds to start, for each worker, for each station that a worker must read, and for each cell sent back. */
const OVERHEADS: Record<Executor['kind'], { start: number; worker: number; station: number; cell: number }> = {
  inline: { start: 0, worker: 0, station: 0, cell: 0 },
  pool: { start: 0.15, worker: 0.01, station: 1e-7, cell: 4e-9 },
  // A cluster's are estimates for a local network, where each worker parses the table for itself.
  cluster: { start: 0.3, worker: 0.01, station: 5e-7, cell: 5e-8 },
};

/** Computation divided among the workers, plus communication, plus latency. */
function predictSeconds(serial: number, stations: number, cells: number, { kind, workers }: Executor): number {
  const { start, worker, station, cell } = OVERHEADS[kind];
  return serial / workers + (worker * workers + cell * cells) + (start + station * stations);
}

/** The executor that is predicted to finish first, and when. */
export function chooseExecutor(
  serial: number,
  stations: number,
  cells: number,
  executors: Executor[],
): Executor & { seconds: number } {
  return executors
    .map((executor) => ({ ...executor, seconds: predictSeconds(serial, stations, cells, executor) }))
    .reduce((best, next) => (next.seconds < best.seconds ? next : best));
}
