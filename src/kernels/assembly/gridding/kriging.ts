// Both krigings solve one positive definite system, G[i][j] = anchor[i] + anchor[j] - semivariance(i, j), by Cholesky.
// Simple kriging anchors at half the sill, which makes G the covariance. Ordinary kriging anchors at the first
// neighbour, which makes G the covariance of differences from it: no multiplier, and no sill, is needed.
import { at, dot, get, getInt, set, setInt } from './arrays';
import { chords, chordToStation, found, xs, ys, zs } from './neighbors';
import { chordTo, semivariance, sill } from './space';

/** A station that adds less than this share of its variance to the others' tells nothing new, and gets no weight. */
const REDUNDANT: f64 = 1e-11;

export let estimate: f64 = 0;
export let variance: f64 = 0;

let values: usize = 0;
let ordinary: bool = true;
let knownMean: f64 = 0;
let segmentStarts: usize = 0;
let segments: usize = 0;
let right: usize = 0;

// A cache of solved systems. A slot has the anchors, the solved values, the factor, the stations and their count.
let slots: usize = 0;
let slotBytes: usize = 0;
let slotMask: u32 = 0;
let capacity: i32 = 0;
let anchors: usize = 0;
let solved: usize = 0;
/** The lower triangle row by row, with reciprocals on the diagonal. */
let factor: usize = 0;
let base: f64 = 0;

export function setKriging(stationValues: usize, isOrdinary: bool, mean: f64, rightSide: usize): void {
  values = stationValues;
  ordinary = isOrdinary;
  knownMean = mean;
  right = rightSide;
}

export function setSegments(starts: usize, places: usize): void {
  segmentStarts = starts;
  segments = places;
}

export function systemBytes(stations: i32): i32 {
  return (8 * (2 * stations + (stations * (stations + 1)) / 2) + 4 * (stations + 1) + 63) & ~63;
}

export function setSystemCache(address: usize, slotCount: i32, stations: i32): void {
  slots = address;
  slotMask = slotCount - 1;
  slotBytes = systemBytes(stations);
  capacity = stations;
}

/** The mean semivariance between a place and a station's segments. */
function toStation(x: f64, y: f64, z: f64, station: i32): f64 {
  if (!segments) return inline.always(semivariance(inline.always(chordToStation(x, y, z, station))));
  const from = getInt(segmentStarts, station);
  const to = getInt(segmentStarts, station + 1);
  let sum: f64 = 0;
  for (let i = from; i < to; i++) sum += semivariance(chordTo(x, y, z, segments, i));
  return sum / <f64>(to - from);
}

function between(a: i32, b: i32): f64 {
  if (!segments) return inline.always(toStation(get(xs, a), get(ys, a), get(zs, a), b));
  const from = getInt(segmentStarts, a);
  const to = getInt(segmentStarts, a + 1);
  let sum: f64 = 0;
  for (let i = 3 * from; i < 3 * to; i += 3) {
    sum += toStation(get(segments, i), get(segments, i + 1), get(segments, i + 2), b);
  }
  return sum / <f64>(to - from);
}

/** Forward substitution, in place. */
function substitute(vector: usize, count: i32): void {
  let row = factor;
  for (let i = 0; i < count; i++) {
    set(vector, i, (get(vector, i) - inline.always(dot(row, vector, i))) * get(row, i));
    row = at(row, i + 1);
  }
}

function factorize(count: i32): void {
  const first = getInt(found, 0);
  const ownHalf = 0.5 * between(first, first);
  let row = factor;
  for (let i = 0; i < count; i++) {
    const station = getInt(found, i);
    const anchor = ordinary ? between(station, first) - ownHalf : 0.5 * sill();
    set(anchors, i, anchor);
    for (let j = 0; j <= i; j++) set(row, j, anchor + get(anchors, j) - between(station, getInt(found, j)));
    substitute(row, i);
    const pivot = get(row, i) - dot(row, row, i);
    set(row, i, pivot > REDUNDANT * abs(get(row, i)) ? 1 / Math.sqrt(pivot) : 0);
    set(solved, i, get(values, station) - base);
    row = at(row, i + 1);
  }
  substitute(solved, count);
}

/** Makes the system of the stations found the current one, factoring it only if it is not in the cache. */
function useSystem(count: i32): void {
  let hash: u32 = 0;
  for (let i = 0; i < count; i++) hash += <u32>getInt(found, i) * (<u32>getInt(found, i) + 0x3c6ef372);
  anchors = slots + <usize>(((hash * 0x9e3779b1) >>> 16) & slotMask) * slotBytes;
  solved = at(anchors, capacity);
  factor = at(solved, capacity);
  base = ordinary ? get(values, getInt(found, 0)) : knownMean;
  const members = at(factor, (capacity * (capacity + 1)) / 2);
  let differs = getInt(members, capacity) ^ count;
  for (let i = 0; i < count; i++) differs |= getInt(members, i) ^ getInt(found, i);
  if (!differs) return;
  memory.copy(members, found, (<usize>count) << 2);
  setInt(members, capacity, count);
  factorize(count);
}

/** Solves for a target of total weight `weight`, whose weighted semivariances to the stations are in `right`. */
function predict(count: i32, weight: f64): void {
  const anchor = ordinary ? get(right, 0) - weight * get(anchors, 0) : 0.5 * weight * sill();
  for (let i = 0; i < count; i++) set(right, i, weight * get(anchors, i) + anchor - get(right, i));
  substitute(right, count);
  estimate = weight * base + dot(right, solved, count);
  variance = 2 * weight * anchor - dot(right, right, count);
}

export function krige(x: f64, y: f64, z: f64, count: i32): void {
  useSystem(count);
  if (segments) for (let i = 0; i < count; i++) set(right, i, toStation(x, y, z, getInt(found, i)));
  else for (let i = 0; i < count; i++) set(right, i, inline.always(semivariance(get(chords, i))));
  predict(count, 1);
  if (variance < 0) variance = 0;
}

/** Predicts one of the stations found from the others, with the system of them all (Dubrule's identity). */
export function krigeLeftOut(station: i32, count: i32): void {
  useSystem(count);
  const isAnchor = ordinary && getInt(found, 0) === station;
  for (let i = 0; i < count; i++) set(right, i, isAnchor ? -1 : getInt(found, i) === station ? 1 : 0);
  substitute(right, count);
  const precision = dot(right, right, count);
  variance = precision > 0 ? 1 / precision : 0;
  estimate = get(values, station) - dot(right, solved, count) * variance;
  // Without a variogram of zero, which constant data has, a station that was given no weight cannot be checked.
  if (count < 2 || (precision === 0 && sill() !== 0)) estimate = NaN;
}

/** Predicts a weighted sum of cells. Its variance is `out[1]` less twice the pair sum. */
export function krigeBlock(places: usize, weights: usize, cells: i32, count: i32, out: usize): void {
  useSystem(count);
  let total: f64 = 0;
  memory.fill(right, 0, (<usize>count) << 3);
  for (let cell = 0; cell < cells; cell++) {
    const x = get(places, 3 * cell);
    const y = get(places, 3 * cell + 1);
    const z = get(places, 3 * cell + 2);
    const weight = get(weights, cell);
    total += weight;
    for (let i = 0; i < count; i++) set(right, i, get(right, i) + weight * toStation(x, y, z, getInt(found, i)));
  }
  predict(count, total);
  set(out, 0, estimate);
  set(out, 1, variance);
}
