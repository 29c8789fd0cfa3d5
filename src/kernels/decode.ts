/** Returns the bytes written, -1 for malformed input, or -2 if there are more than `capacity`. */
type Decompress = (from: number, length: number, to: number, capacity: number) => number;

/** The exports of `assembly/decode`, where each is described. */
export interface DecodeKernels {
  inflate: Decompress;
  lzw: Decompress;
  packBits: Decompress;
  fletcher32(from: number, length: number): number;
  unshuffle(from: number, planeStep: number, to: number, count: number, size: number): void;
  swapBytes(from: number, to: number, length: number, size: number): void;
  accumulate(from: number, to: number, rows: number, rowBytes: number, size: number, step: number): void;
  gather(
    from: number,
    colStep: number,
    rowStep: number,
    to: number,
    toStep: number,
    rowBytes: number,
    rows: number,
    size: number,
  ): void;
  fillRows(from: number, to: number, toStep: number, rowBytes: number, rows: number, size: number): void;
}
