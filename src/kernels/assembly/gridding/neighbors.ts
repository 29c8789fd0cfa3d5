// Exact nearest neighbours on the even grid. The grid covers x and y alone: leaving z out only shortens distances, so
// a disc on the grid holds every station within that chord, at the poles and across the antimeridian too.
import { at, get, getInt, greatest, set, setInt } from './arrays';
import { squared, touching } from './space';

export const OUTSIDE_HALO: i32 = -1;
/** Runs of stations longer than this are trimmed by bisection before they are scanned. */
const CROWDED: i32 = 48;

export let xs: usize = 0;
export let ys: usize = 0;
export let zs: usize = 0;
let stationCount: i32 = 0;
/** The least x, y, z of the stations, then the greatest. */
let box: usize = 0;

let starts: usize = 0;
let left: f64 = 0;
let bottom: f64 = 0;
let cellSize: f64 = 1;
let perCell: f64 = 1;
let columns: i32 = 1;
let rows: i32 = 1;
let firstHeld: i32 = 0;
let endHeld: i32 = 0;

/** The stations found, in rising order of index, and their squared chords. */
export let found: usize = 0;
export let chords: usize = 0;
let below: usize = 0;
let above: usize = 0;
/** How many stations of the last search are still in `found`, and the squared chord that held them. */
let kept: i32 = 0;
let lastReach: f64 = 0;

export function setStations(count: i32, x: usize, y: usize, z: usize, extent: usize): void {
  stationCount = count;
  xs = x;
  ys = y;
  zs = z;
  box = extent;
}

export function setEvenGrid(cellStarts: usize, x: f64, y: f64, size: f64, columnCount: i32, rowCount: i32): void {
  starts = cellStarts;
  left = x;
  bottom = y;
  cellSize = size;
  perCell = 1 / size;
  columns = columnCount;
  rows = rowCount;
}

export function setSearchSpace(indexes: usize, squares: usize, scratchA: usize, scratchB: usize): void {
  found = indexes;
  chords = squares;
  below = scratchA;
  above = scratchB;
}

export function setHeldRows(first: i32, end: i32): void {
  firstHeld = first;
  endHeld = end;
}

/** The outermost cells reach to infinity. */
function cellAt(offset: f64, count: i32): i32 {
  return min(max(<i32>(offset * perCell), 0), count - 1);
}

function gapToBox(value: f64, axis: i32): f64 {
  const low = get(box, axis);
  const high = get(box, axis + 3);
  return value < low ? low - value : value > high ? value - high : 0;
}

/** Half the chord that a line at `gap` from the centre cuts from a disc. */
function halfWidth(radius2: f64, gap: f64): f64 {
  const rest = radius2 - gap * gap;
  return rest > 0 ? Math.sqrt(rest) : 0;
}

/** The first station of a run, which is sorted by x, that is not left of `x`. */
function bisect(from: i32, to: i32, x: f64): i32 {
  while (from < to) {
    const middle = (from + to) >>> 1;
    if (get(xs, middle) < x) from = middle + 1;
    else to = middle;
  }
  return from;
}

export function chordToStation(x: f64, y: f64, z: f64, station: i32): f64 {
  return inline.always(squared(get(xs, station) - x, get(ys, station) - y, get(zs, station) - z));
}

/** Finds every station within a squared chord. */
function gather(x: f64, y: f64, z: f64, reach: f64): i32 {
  // The disc is padded so that rounding cannot lose a station on its rim.
  const padded = Math.sqrt(reach) * (1 + 1e-9) + Math.sqrt(touching);
  const gapZ = gapToBox(z, 2);
  const gapX = gapToBox(x, 0);
  const gapY = gapToBox(y, 1);
  const radius2 = padded * padded - gapZ * gapZ;
  if (gapX * gapX + gapY * gapY > radius2) return 0;
  const height = halfWidth(radius2, gapX);
  const firstRow = inline.always(cellAt(y - height - bottom, rows));
  const lastRow = inline.always(cellAt(y + height - bottom, rows));
  if (firstRow < firstHeld || lastRow >= endHeld) return OUTSIDE_HALO;
  const home = inline.always(cellAt(y - bottom, rows));
  // A global is loaded again after every store.
  const allX = xs;
  const allY = ys;
  const allZ = zs;
  const indexes = found;
  const squares = chords;
  let count = 0;
  for (let row = firstRow; row <= lastRow; row++) {
    const edge = bottom + <f64>(row + <i32>(row < home)) * cellSize;
    const width = inline.always(halfWidth(radius2, select<f64>(gapY, edge - y, row === home)));
    let from = getInt(starts, row * columns + inline.always(cellAt(x - width - left, columns)));
    let to = getInt(starts, row * columns + inline.always(cellAt(x + width - left, columns)) + 1);
    if (to - from > CROWDED) {
      from = bisect(from, to, x - width);
      to = bisect(from, to, x + width);
    }
    // Two stations at a time; one past the end of the run is measured but not counted.
    for (let station = from; station < to; station += 2) {
      const dx = f64x2.sub(v128.load(at(allX, station)), f64x2.splat(x));
      const dy = f64x2.sub(v128.load(at(allY, station)), f64x2.splat(y));
      const dz = f64x2.sub(v128.load(at(allZ, station)), f64x2.splat(z));
      const pair = f64x2.add(f64x2.add(f64x2.mul(dx, dx), f64x2.mul(dy, dy)), f64x2.mul(dz, dz));
      const inside = i64x2.bitmask(f64x2.le(pair, f64x2.splat(reach)));
      setInt(indexes, count, station);
      set(squares, count, f64x2.extract_lane(pair, 0));
      count += inside & 1;
      setInt(indexes, count, station + 1);
      set(squares, count, f64x2.extract_lane(pair, 1));
      count += (inside >> 1) & <i32>(station + 1 < to);
    }
  }
  return count;
}

/** The k-th least of the first `count` chords: quickselect, with no branch on the data in its inner loop. */
export function kthChord(count: i32, k: i32): f64 {
  const less = below;
  const more = above;
  let source = chords;
  let random: u32 = 1;
  while (true) {
    random = random * 1664525 + 1013904223;
    const pivot = get(source, <i32>((<u64>random * <u64>count) >> 32));
    let lessCount = 0;
    let moreCount = 0;
    for (let i = 0; i < count; i++) {
      const value = get(source, i);
      set(less, lessCount, value);
      set(more, moreCount, value);
      lessCount += <i32>(value < pivot);
      moreCount += <i32>(value > pivot);
    }
    if (k <= lessCount) {
      source = less;
      count = lessCount;
    } else if (k > count - moreCount) {
      k -= count - moreCount;
      source = more;
      count = moreCount;
    } else return pivot;
  }
}

/** Keeps the nearest k of those found, in order; of equally distant ones, the first. Returns how many that is. */
export function keepNearest(count: i32, k: i32): i32 {
  if (count <= k) return count;
  const limit = kthChord(count, k);
  let ties = k;
  for (let i = 0; i < count; i++) ties -= <i32>(get(chords, i) < limit);
  let next = 0;
  for (let i = 0; i < count; i++) {
    const chord2 = get(chords, i);
    setInt(found, next, getInt(found, i));
    set(chords, next, chord2);
    const tied = <i32>(chord2 === limit) & <i32>(ties > 0);
    ties -= tied;
    next += <i32>(chord2 < limit) | tied;
  }
  kept = k;
  return k;
}

/** Drops one station from those found, or the last if it is not among them. */
export function leaveOut(count: i32, station: i32): i32 {
  let next = 0;
  for (let i = 0; i < count; i++) {
    setInt(found, next, getInt(found, i));
    set(chords, next, get(chords, i));
    next += <i32>(getInt(found, i) !== station);
  }
  kept = max(count - 1, 0);
  return kept;
}

/** Finds the k nearest stations within a squared chord. The disc grows, ring by ring, until k lie inside it. */
export function search(x: f64, y: f64, z: f64, k: i32, limit: f64): i32 {
  let reach = limit;
  if (k < stationCount) {
    // Any k stations bound the k-th distance, and those of the cell before bound it closely.
    if (kept >= k) {
      for (let i = 0; i < k; i++) set(chords, i, inline.always(chordToStation(x, y, z, getInt(found, i))));
      const farthest = greatest(chords, k);
      if (farthest < limit) limit = farthest;
    }
    reach = lastReach > 0 ? lastReach * 1.4 : cellSize * cellSize;
  }
  kept = 0;
  let count = 0;
  while (true) {
    if (reach > limit) reach = limit;
    count = gather(x, y, z, reach);
    if (count === OUTSIDE_HALO) return count;
    if (count >= k || reach === limit) break;
    reach *= 2;
  }
  count = keepNearest(count, k);
  kept = count;
  lastReach = count === k ? greatest(chords, k) : reach;
  return count;
}
