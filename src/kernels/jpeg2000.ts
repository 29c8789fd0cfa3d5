/** The exports of `assembly/jpeg2000`, where each is described. */
export interface Jpeg2000Kernels {
  startBlock(width: number, height: number, orientation: number, style: number): number;
  decodeSegment(from: number, pass: number, end: number, planes: number, isPlain: boolean): number;
}
