export { decodeSegment, startBlock } from './code-block';
