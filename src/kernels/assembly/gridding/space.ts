// Places have three coordinates: z is 0 on a plane, and on a sphere the straight line between two is a chord.
import { get } from './arrays';

let diameter: f64 = 0;
/** Squared distances up to this are rounding error, and count as none. */
export let touching: f64 = 0;

let model: i32 = 0;
let nugget: f64 = 0;
let partialSill: f64 = 0;
let range: f64 = 1;
let perRange: f64 = 1;

export function setSpace(sphereRadius: f64, tolerance: f64): void {
  diameter = 2 * sphereRadius;
  touching = tolerance * tolerance;
}

export function setVariogram(code: i32, newNugget: f64, newPartialSill: f64, newRange: f64): void {
  model = code;
  nugget = newNugget;
  partialSill = newPartialSill;
  range = newRange;
  perRange = 1 / newRange;
}

export function sill(): f64 {
  return nugget + partialSill;
}

export function squared(dx: f64, dy: f64, dz: f64): f64 {
  return dx * dx + dy * dy + dz * dz;
}

/** The squared chord from a place to one of an array of x, y, z triples. */
export function chordTo(x: f64, y: f64, z: f64, places: usize, index: i32): f64 {
  const i = 3 * index;
  return inline.always(squared(get(places, i) - x, get(places, i + 1) - y, get(places, i + 2) - z));
}

/** The distance along the surface, from a squared chord. */
export function distance(chord2: f64): f64 {
  const chord = Math.sqrt(chord2);
  if (diameter === 0) return chord;
  const sine = chord / diameter;
  if (sine > 0.03) return diameter * Math.asin(min(sine, 1));
  // The arcsine's series is exact in float64 this close.
  const s = sine * sine;
  return chord * (1 + s * (1.0 / 6 + s * (3.0 / 40 + s * (15.0 / 336 + s * (105.0 / 3456)))));
}

export function squaredDistance(chord2: f64): f64 {
  if (diameter === 0) return chord2;
  const arc = distance(chord2);
  return arc * arc;
}

/** The model at a distance above zero. The codes follow VARIOGRAM_MODELS. */
export function semivarianceAt(h: f64): f64 {
  const t = h * perRange;
  if (model === 0) return nugget + partialSill * select<f64>(t * (1.5 - 0.5 * t * t), 1, t < 1);
  if (model <= 2) return nugget + partialSill * (1 - Math.exp(model === 1 ? -t : -t * t));
  return nugget + partialSill * (model === 3 ? Math.pow(h, range) : Math.log(h + range));
}

export function semivariance(chord2: f64): f64 {
  return chord2 <= touching ? 0 : inline.always(semivarianceAt(inline.always(distance(chord2))));
}
