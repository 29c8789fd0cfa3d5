// Hands a code-block's segments to the kernels, which decode its bit planes.
import type { Jpeg2000Kernels } from '../../../kernels/jpeg2000.js';
import { Kernels } from '../../../kernels/load.js';
import { undecodable } from './codestream.js';
import type { CodeBlock } from './resolutions.js';

/** Styles of T.800's table A.19. With the first, two passes in three are plain bits after the first ten. */
const [BYPASSES, ENDS_EACH_PASS] = [1, 4];
const FIRST_BYPASSED_PASS = 10;

let kernels: Kernels<Jpeg2000Kernels> | undefined;

/** The number of passes up to the end of the segment that holds a pass. */
export function segmentEnd(pass: number, style: number): number {
  if (style & ENDS_EACH_PASS) return pass + 1;
  if (!(style & BYPASSES)) return Infinity;
  return pass < FIRST_BYPASSED_PASS ? FIRST_BYPASSED_PASS : pass + (pass % 3 === 1 ? 2 : 1);
}

/** Coefficients in halves of a unit, with two more after each row. The next call overwrites them. */
export function decodeBlock({ x0, y0, x1, y1, band, planes, segments }: CodeBlock, style: number): Int32Array {
  kernels ??= new Kernels('jpeg2000');
  const values = kernels.call.startBlock(x1 - x0, y1 - y0, band.orientation, style);
  let pass = 0;
  for (const { passes, pieces } of segments) {
    kernels.reset();
    const from = kernels.allocate(pieces.reduce((sum, { length }) => sum + length, 2));
    let end = from;
    for (const piece of pieces) {
      kernels.bytes.set(piece, end);
      end += piece.length;
    }
    kernels.bytes.fill(0xff, end, end + 2);
    const isPlain = (style & BYPASSES) !== 0 && pass >= FIRST_BYPASSED_PASS && pass % 3 !== 0;
    if (!kernels.call.decodeSegment(from, pass, pass + passes, planes, isPlain))
      throw undecodable('a bit plane lacks its mark');
    pass += passes;
  }
  return new Int32Array(kernels.buffer, values, (x1 - x0 + 2) * (y1 - y0));
}
