import type { IndexOptions } from '../../bmmq/index-options.js';
import { storedScale, TileBuilder } from '../../bmmq/tile-builder.js';
import { IsoquadError } from '../../errors/errors.js';
import { type GridTask, runGridTask } from '../../gridding/tasks.js';
import type { Window } from '../../raster/grid.js';
import { identityScale } from '../../raster/scale.js';
import type { Fault, TileResult } from './tile-thread.js';
import { transferring } from './transfer.js';

export { build, describe, unpack } from './tile-thread.js';

export interface CellsRequest {
  cells: Float32Array;
  window: Window;
  options: IndexOptions;
}

let builder: TileBuilder | undefined;

export function grid(task: GridTask): object | Fault {
  try {
    return runGridTask(task);
  } catch (error) {
    if (!(error instanceof IsoquadError)) throw error;
    return { fault: { kind: error.kind, code: error.code, message: error.message } };
  }
}

export function buildCells({ cells, window, options }: CellsRequest): TileResult {
  const start = performance.now();
  const scale = identityScale('float32');
  builder ??= new TileBuilder();
  builder.cells(window, 'float32', false).samples.set(new Uint8Array(cells.buffer, cells.byteOffset, cells.byteLength));
  const tile = builder.build(scale, { values: [] }, options);
  const bytes = new Uint8Array(tile.bytes);
  const times = { decodeSeconds: 0, buildSeconds: (performance.now() - start) / 1000 };
  return transferring({ ...tile, bytes, scale: storedScale(scale, options), ...times }, [bytes.buffer]);
}
