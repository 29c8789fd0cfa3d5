export { lzw, packBits } from './lzw';
export { accumulate, fillRows, gather, swapBytes, unshuffle } from './samples';
