import { cellAt } from './even-grid.js';
import type { GridJob } from './plan.js';
import { chordOf, EARTH_RADIUS, SpaceKernels } from './space.js';
import type { Stations } from './stations.js';

/** Numbers for each place in a result: the estimate, its variance, and the place's mean and deviation. */
export const RESULT_WIDTH = 4;
const SYSTEM_CACHE_BYTES = 8 * 2 ** 20;
const MAX_SYSTEMS = 4096;

/** The distance between nearest neighbours if the stations were strewn at random over their bounds. */
function expectedDistance({ bounds: [west, south, east, north], space, count }: Stations): number {
  const radians = Math.PI / 180;
  const area = space.centre
    ? EARTH_RADIUS ** 2 * (east - west) * radians * (Math.sin(north * radians) - Math.sin(south * radians))
    : (east - west) * (north - south);
  return 1 / (2 * Math.sqrt(count / area));
}

/** One thread's kernels for one job. It copies in only the stations of the strip in hand, and a halo around them. */
export class Interpolator {
  private readonly stations: Stations;
  private readonly kernels: SpaceKernels;
  /** Each array of the stations, and where the kernels have room for all of it. */
  private readonly columns: { array: Float64Array; address: number }[] = [];
  private readonly starts: number;
  private readonly found: number;
  /** Friedman's bound on the stations that a search along one axis meets. It holds only for even layouts. */
  private readonly expectedHalo: number;
  private halo: number = 0;
  /** The rows of the even grid in memory, if any. */
  private held: [number, number] | undefined;
  private backwards: boolean = false;

  constructor({ plan, stations }: GridJob) {
    const { count, evenGrid, normals, segments, space } = stations;
    const kernels = new SpaceKernels(space, plan.variogram);
    const { call } = kernels;
    this.stations = stations;
    this.kernels = kernels;
    const floats = (): number => kernels.allocate(8 * (count + 1));
    const room = (array: Float64Array | undefined): number => {
      const address = array ? floats() : 0;
      if (array) this.columns.push({ array, address });
      return address;
    };
    const box = kernels.put(Float64Array.from(stations.box));
    call.setStations(count, room(stations.x), room(stations.y), space.centre ? room(stations.z) : floats(), box);
    const values = room(stations.values);
    call.setValues(values, room(normals?.means), room(normals?.deviations));
    if (segments) call.setSegments(kernels.put(segments.starts), kernels.put(segments.places));
    this.starts = kernels.allocate(evenGrid.starts.byteLength);
    call.setEvenGrid(this.starts, evenGrid.left, evenGrid.bottom, evenGrid.cellSize, evenGrid.columns, evenGrid.rows);
    this.found = kernels.allocate(4 * (count + 1));
    call.setSearchSpace(this.found, floats(), floats(), floats());

    const { neighbors, adaptive, variogram } = plan;
    const limit = chordOf(plan.radius ?? Infinity, space) ** 2;
    call.setMethod(variogram !== undefined, neighbors, adaptive?.neighbors ?? 0, plan.power, limit);
    call.setInverseDistance(
      floats(),
      kernels.put(Float64Array.from(adaptive?.levels ?? [])),
      expectedDistance(stations),
    );
    if (variogram) {
      // Cross-validation solves for one station more.
      const bytes = call.systemBytes(neighbors + 1);
      const slots = Math.min(2 ** Math.max(Math.floor(Math.log2(SYSTEM_CACHE_BYTES / bytes)), 0), MAX_SYSTEMS);
      call.setSystemCache(kernels.allocate(slots * bytes), slots, neighbors + 1);
      call.setKriging(values, plan.method === 'kriging', plan.mean ?? 0, floats());
    }
    this.expectedHalo = Math.ceil(Math.sqrt((2 * neighbors) / Math.PI) * Math.sqrt(2 * count));
    this.startStrip();
  }

  startStrip(): void {
    this.held = undefined;
    this.halo = this.expectedHalo;
  }

  /**
   * Estimates x, y, z triples, of which those with NaN get NaN. If they are the stations from `firstStation` on, each
   * is left out of its own estimate. The result is valid until the next call.
   */
  estimate(places: Float64Array, firstStation: number = -1): Float64Array {
    const { kernels } = this;
    const count = places.length / 3;
    const { top } = kernels;
    const [input, output] = [kernels.put(places), kernels.allocate(8 * RESULT_WIDTH * count)];
    kernels.top = top;
    let [low, high] = [Infinity, -Infinity];
    for (let at = 1; at < places.length; at += 3) {
      if (places[at] < low) low = places[at];
      if (places[at] > high) high = places[at];
    }
    // Rows run to and fro, so that each search starts from the one next to it.
    this.backwards = !this.backwards;
    const [from, end, step] = this.backwards ? [count - 1, -1, -1] : [0, count, 1];
    for (let next = from; next !== end; ) {
      if (low <= high) this.holdAround(low, high);
      next = kernels.call.estimatePlaces(input, next, end, step, firstStation, output);
      if (next !== end) this.halo *= 2;
    }
    return kernels.floats(output, RESULT_WIDTH * count);
  }

  /** Kriges a weighted sum of places from the chosen stations. The variance still lacks the pair sum. */
  estimateSum(places: Float64Array, weights: Float64Array, chosen: Int32Array): { sum: number; variance: number } {
    const { kernels } = this;
    const { top } = kernels;
    this.hold(0, this.stations.evenGrid.rows);
    const output = kernels.allocate(16);
    new Int32Array(kernels.buffer, this.found, chosen.length).set(chosen);
    kernels.call.krigeBlock(kernels.put(places), kernels.put(weights), weights.length, chosen.length, output);
    kernels.top = top;
    const [sum, variance] = kernels.floats(output, 2);
    return { sum, variance };
  }

  /** Holds the rows between two values of y, and enough more on each side for the halo. */
  private holdAround(low: number, high: number): void {
    const { bottom, cellSize, columns, rows, starts } = this.stations.evenGrid;
    let first = cellAt(low - bottom, 1 / cellSize, rows);
    let end = cellAt(high - bottom, 1 / cellSize, rows) + 1;
    const [from, to] = [starts[first * columns] - this.halo, starts[end * columns] + this.halo];
    while (first > 0 && starts[first * columns] > from) first--;
    while (end < rows && starts[end * columns] < to) end++;
    this.hold(first, end);
  }

  private hold(first: number, end: number): void {
    const [heldFirst, heldEnd] = this.held ?? [first, first];
    if (first < heldFirst) this.copyRows(first, heldFirst);
    if (end > heldEnd) this.copyRows(heldEnd, end);
    this.held = [Math.min(first, heldFirst), Math.max(end, heldEnd)];
    this.kernels.call.setHeldRows(...this.held);
  }

  private copyRows(first: number, end: number): void {
    const { columns, starts } = this.stations.evenGrid;
    const cells = starts.subarray(first * columns, end * columns + 1);
    new Int32Array(this.kernels.buffer, this.starts + 4 * first * columns, cells.length).set(cells);
    const [from, to] = [cells[0], cells[cells.length - 1]];
    for (const { array, address } of this.columns) {
      this.kernels.floats(address + 8 * from, to - from).set(array.subarray(from, to));
    }
  }
}

let latest: { id: string; interpolator: Interpolator } | undefined;

/** This thread's interpolator for a job, ready for a new strip. Factored systems carry over. */
export function interpolatorFor(job: GridJob): Interpolator {
  if (latest?.id !== job.plan.id) latest = { id: job.plan.id, interpolator: new Interpolator(job) };
  latest.interpolator.startStrip();
  return latest.interpolator;
}
