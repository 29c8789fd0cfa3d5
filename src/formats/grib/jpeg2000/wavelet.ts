// The inverse wavelet transforms (T.800, annex F), in place, on a resolution whose four bands are interleaved.
import type { Box } from './codestream.js';

/** Integers for the reversible 5/3 wavelet, and floats for the lossy 9/7. */
export type Coefficients = Int32Array | Float32Array;

/** Changes `count` coefficients, `step` apart, by the two that lie `before` and `after` each. */
type Lift = (data: Coefficients, at: number, before: number, after: number, count: number, step: number) => void;

const restoreEven: Lift = (data, at, before, after, count, step) => {
  for (let i = at, end = at + count * step; i < end; i += step)
    data[i] -= (data[i + before] + data[i + after] + 2) >> 2;
};
const restoreOdd: Lift = (data, at, before, after, count, step) => {
  for (let i = at, end = at + count * step; i < end; i += step) data[i] += (data[i + before] + data[i + after]) >> 1;
};

function weighted(own: number, others: number): Lift {
  return (data, at, before, after, count, step) => {
    for (let i = at, end = at + count * step; i < end; i += step)
      data[i] = own * data[i] - others * (data[i + before] + data[i + after]);
  };
}

const GAIN = 1.230174104914001;
/** The steps take turns, beginning with the coefficients at even places. */
const REVERSIBLE = [restoreEven, restoreOdd];
const LOSSY = [
  weighted(GAIN, 0),
  weighted(1 / GAIN, 0),
  ...[0.443506852043971, 0.882911075530934, -0.052980118572961, -1.586134342059924].map((by) => weighted(1, by)),
];

/** At either end, the one neighbour counts twice. */
function restoreRow(data: Coefficients, start: number, x0: number, width: number, lifts: Lift[]): void {
  for (const [turn, lift] of lifts.entries()) {
    const first = (x0 + turn) & 1;
    if (first === 0) lift(data, start, 1, 1, 1, 2);
    lift(data, start + 2 - first, -1, 1, (width - 2 + first) >> 1, 2);
    if ((width - 1 - first) % 2 === 0) lift(data, start + width - 1, -1, -1, 1, 2);
  }
}

export function inverseWavelet(data: Coefficients, { x0, y0, x1, y1 }: Box): void {
  const [width, height] = [x1 - x0, y1 - y0];
  const lifts = data instanceof Int32Array ? REVERSIBLE : LOSSY;
  // A line of one coefficient is not transformed, except that at an odd place it was doubled.
  const halve = (): void => {
    for (let i = 0; i < data.length; i++) data[i] /= 2;
  };
  if (width > 1) for (let row = 0; row < height; row++) restoreRow(data, row * width, x0, width, lifts);
  else if (x0 & 1) halve();
  if (height === 1 && y0 & 1) halve();
  if (height === 1) return;
  for (const [turn, lift] of lifts.entries())
    for (let row = (y0 + turn) & 1; row < height; row += 2)
      lift(data, row * width, row === 0 ? width : -width, row === height - 1 ? -width : width, width, 1);
}
