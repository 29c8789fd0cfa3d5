/** The exports of `assembly/gridding`. Arrays are addresses; places are x, y, z triples of float64. */
export interface GriddingKernels {
  /** A radius of 0 means a plane. Places nearer than the tolerance coincide. */
  setSpace(sphereRadius: number, tolerance: number): void;
  setVariogram(model: number, nugget: number, partialSill: number, range: number): void;
  setStations(count: number, x: number, y: number, z: number, box: number): void;
  /** `means` and `deviations` are 0 unless the values are standardised. */
  setValues(values: number, means: number, deviations: number): void;
  setSegments(starts: number, places: number): void;
  setEvenGrid(starts: number, left: number, bottom: number, cellSize: number, columns: number, rows: number): void;
  /** The rows of the even grid whose stations are in memory. */
  setHeldRows(first: number, end: number): void;
  /** Each has room for one more than all stations. */
  setSearchSpace(found: number, chords: number, scratchA: number, scratchB: number): void;
  setMethod(kriging: boolean, neighbors: number, adaptiveNeighbors: number, power: number, chordLimit2: number): void;
  setInverseDistance(weights: number, levels: number, expectedDistance: number): void;
  setKriging(values: number, ordinary: boolean, mean: number, rightSide: number): void;
  systemBytes(stations: number): number;
  /** The slots are zeroed, and their number is a power of two. */
  setSystemCache(address: number, slots: number, stations: number): void;
  estimatePlaces(places: number, from: number, end: number, step: number, firstStation: number, out: number): number;
  /** Uses the first `stations` indexes in the search space's `found`. */
  krigeBlock(places: number, weights: number, cells: number, stations: number, out: number): void;
  pairRow(places: number, weights: number, count: number, row: number): number;
  sumLags(places: number, values: number, count: number, width: number, lags: number, sums: number): void;
  semivarianceAt(distance: number): number;
}
