export function get(array: usize, index: i32): f64 {
  return load<f64>(array + ((index as usize) << 3));
}

export function set(array: usize, index: i32, value: f64): void {
  store<f64>(array + ((index as usize) << 3), value);
}

export function getInt(array: usize, index: i32): i32 {
  return load<i32>(array + ((index as usize) << 2));
}

export function setInt(array: usize, index: i32, value: i32): void {
  store<i32>(array + ((index as usize) << 2), value);
}

/** The address of a float64 element. */
export function at(array: usize, index: i32): usize {
  return array + ((index as usize) << 3);
}

export function dot(a: usize, b: usize, count: i32): f64 {
  let even = f64x2.splat(0);
  let odd = f64x2.splat(0);
  let i = 0;
  for (; i + 4 <= count; i += 4) {
    even = f64x2.add(even, f64x2.mul(v128.load(at(a, i)), v128.load(at(b, i))));
    odd = f64x2.add(odd, f64x2.mul(v128.load(at(a, i), 16), v128.load(at(b, i), 16)));
  }
  even = f64x2.add(even, odd);
  let sum = f64x2.extract_lane(even, 0) + f64x2.extract_lane(even, 1);
  for (; i < count; i++) sum += get(a, i) * get(b, i);
  return sum;
}

// A scalar comparison of floats compiles to a branch, which these would mispredict.
export function greatest(array: usize, count: i32): f64 {
  let best = v128.load64_splat(array);
  for (let i = 1; i < count; i++) best = f64x2.pmax(best, v128.load64_splat(at(array, i)));
  return f64x2.extract_lane(best, 0);
}

export function least(array: usize, count: i32): f64 {
  let best = v128.load64_splat(array);
  for (let i = 1; i < count; i++) best = f64x2.pmin(best, v128.load64_splat(at(array, i)));
  return f64x2.extract_lane(best, 0);
}
