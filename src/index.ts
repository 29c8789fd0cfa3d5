export { type ErrorKind, IsoquadError } from './errors/errors.js';
export { open } from './library/archive.js';
export { indexArrays } from './library/arrays.js';
export type {
  Answer,
  Archive,
  ArrayRaster,
  Cell,
  Index,
  IngestOptions,
  IngestResult,
  Layer,
  OpenOptions,
  Queries,
  Region,
  RemoveOptions,
  RemoveResult,
  Selection,
  Statistics,
} from './library/types.js';
