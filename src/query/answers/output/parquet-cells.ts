import type { Column } from '../../../formats/writers/parquet.js';
import type { Point } from '../../../raster/grid.js';
import { locatorOf } from '../../../raster/locator.js';
import type { Selection } from '../../evaluator/selection.js';
import { roundDegrees, roundLongitude } from './answer.js';
import { type CellWriter, valueColumns } from './cell-writer.js';
import { openParquet } from './parquet.js';
import { fileMetadata } from './used-scenes.js';

const PLACE_COLUMNS: readonly Column[] = [
  { name: 'col', type: 'int32' },
  { name: 'row', type: 'int32' },
  { name: 'lon', type: 'float64' },
  { name: 'lat', type: 'float64' },
];

/** Writes cells with the columns that CSV has, each value in its layer's own type. */
export async function parquetCellWriter(selection: Selection): Promise<CellWriter> {
  const { rasters, hasValue, names } = valueColumns(selection.plan);
  const columns = [...PLACE_COLUMNS];
  const sources = [...(hasValue ? [0] : []), ...names.map(([, raster]) => raster)];
  for (const [i, wanted] of [...(hasValue ? ['value'] : []), ...names.map(([name]) => name)].entries()) {
    // Readers refuse a file that has two columns of one name, as a layer called `row` would make.
    let name = wanted;
    while (columns.some((column) => column.name === name)) name += '_';
    columns.push({ name, type: rasters[sources[i]].scale.valueType });
  }
  const file = await openParquet(columns);
  const [cols, rows, lons, lats, ...cellValues] = file.pending;
  const locator = locatorOf(selection.grid);
  const point: Point = { x: 0, y: 0 };
  return {
    rasters,
    out: file,
    write(col, row, values, index) {
      const isPlaced = locator?.centre(col, row, point);
      cols.push(col);
      rows.push(row);
      lons.push(isPlaced ? roundLongitude(point.x) : null);
      lats.push(isPlaced ? roundDegrees(point.y) : null);
      for (let i = 0; i < sources.length; i++) {
        const value = values[sources[i]][index];
        cellValues[i].push(Number.isNaN(value) ? null : value);
      }
    },
    end: () => file.end(fileMetadata(selection.run)),
  };
}
