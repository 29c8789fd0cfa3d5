export { fletcher32 } from './checksums';
export { inflate } from './inflate';
export { lzw, packBits } from './lzw';
export { accumulate, fillRows, gather, swapBytes, unshuffle } from './samples';
