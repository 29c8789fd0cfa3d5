import { get, set } from './arrays';
import { chordTo, distance, semivariance } from './space';

/** One row of the triangle: the weighted semivariances between a cell and all later ones. */
export function pairRow(places: usize, weights: usize, count: i32, row: i32): f64 {
  const x = get(places, 3 * row);
  const y = get(places, 3 * row + 1);
  const z = get(places, 3 * row + 2);
  let sum: f64 = 0;
  for (let i = row + 1; i < count; i++) {
    sum += get(weights, i) * inline.always(semivariance(inline.always(chordTo(x, y, z, places, i))));
  }
  return sum * get(weights, row);
}

/** Adds each pair to its lag's count, sum of distances and sum of squared differences. */
export function sumLags(places: usize, values: usize, count: i32, width: f64, lags: i32, sums: usize): void {
  const cutoff = width * <f64>lags;
  for (let a = 0; a < count; a++) {
    const x = get(places, 3 * a);
    const y = get(places, 3 * a + 1);
    const z = get(places, 3 * a + 2);
    for (let b = a + 1; b < count; b++) {
      const chord2 = inline.always(chordTo(x, y, z, places, b));
      if (chord2 > cutoff * cutoff) continue;
      const h = inline.always(distance(chord2));
      if (h > cutoff) continue;
      const lag = 3 * min(max(<i32>Math.ceil(h / width) - 1, 0), lags - 1);
      const difference = get(values, a) - get(values, b);
      set(sums, lag, get(sums, lag) + 1);
      set(sums, lag + 1, get(sums, lag + 1) + h);
      set(sums, lag + 2, get(sums, lag + 2) + difference * difference);
    }
  }
}
