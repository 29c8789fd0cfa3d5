const STATIONS_PER_CELL = 3;
const BUCKETS = 256;

/** Square cells over x and y; the outermost reach to infinity. Stations are stored by row, and by x within a row. */
export interface EvenGrid {
  left: number;
  bottom: number;
  cellSize: number;
  columns: number;
  rows: number;
  /** The first station of each cell, and then their number. */
  starts: Int32Array;
}

export function range(values: Float64Array): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (let i = 0; i < values.length; i++) {
    if (values[i] < low) low = values[i];
    if (values[i] > high) high = values[i];
  }
  return [low, high];
}

/** The range without its far outliers, so that one mistyped position cannot crowd all others into a cell. */
function bulk(values: Float64Array, low: number, high: number): [number, number] {
  const width = (high - low) / BUCKETS;
  if (!(width > 1e-12 * Math.max(Math.abs(low), Math.abs(high), 1e-12))) return [low, high];
  const counts = new Int32Array(BUCKETS);
  for (let i = 0; i < values.length; i++) counts[cellAt(values[i] - low, 1 / width, BUCKETS)]++;
  let [first, last] = [0, BUCKETS - 1];
  for (let spare = values.length / 200; spare >= counts[first]; first++) spare -= counts[first];
  for (let spare = values.length / 200; spare >= counts[last]; last--) spare -= counts[last];
  return last - first >= BUCKETS / 2 ? [low, high] : bulk(values, low + first * width, low + (last + 1) * width);
}

/** Must round as the kernels' `cellAt` does. */
export function cellAt(offset: number, perCell: number, count: number): number {
  return Math.min(Math.max(Math.floor(offset * perCell), 0), count - 1);
}

/** Lays a grid over places and sorts them into it. `compare` orders a cell's places, by x first. */
export function sortByCell(
  x: Float64Array,
  y: Float64Array,
  compare: (a: number, b: number) => number,
): { grid: EvenGrid; order: Int32Array } {
  const count = x.length;
  const [left, right] = bulk(x, ...range(x));
  const [bottom, top] = bulk(y, ...range(y));
  const [width, height] = [right - left, top - bottom];
  const wanted = Math.ceil(count / STATIONS_PER_CELL);
  const cellSize = Math.max(Math.sqrt((width * height) / wanted), Math.max(width, height) / wanted, 1e-30);
  const [columns, rows] = [Math.floor(width / cellSize) + 1, Math.floor(height / cellSize) + 1];

  // A counting sort by cell.
  const starts = new Int32Array(new SharedArrayBuffer(4 * (columns * rows + 1)));
  const cells = new Int32Array(count);
  const perCell = 1 / cellSize;
  for (let i = 0; i < count; i++) {
    cells[i] = cellAt(y[i] - bottom, perCell, rows) * columns + cellAt(x[i] - left, perCell, columns);
    starts[cells[i]]++;
  }
  for (let cell = 1; cell < starts.length; cell++) starts[cell] += starts[cell - 1];
  const order = new Int32Array(count);
  for (let i = 0; i < count; i++) order[--starts[cells[i]]] = i;

  for (let cell = 0; cell + 1 < starts.length; cell++) sortRun(order, starts[cell], starts[cell + 1], compare);
  return { grid: { left, bottom, cellSize, columns, rows, starts }, order };
}

function sortRun(order: Int32Array, from: number, to: number, compare: (a: number, b: number) => number): void {
  if (to - from > 16) {
    order.subarray(from, to).sort(compare);
    return;
  }
  for (let i = from + 1; i < to; i++) {
    const moving = order[i];
    let at = i;
    for (; at > from && compare(order[at - 1], moving) > 0; at--) order[at] = order[at - 1];
    order[at] = moving;
  }
}
