import type { SceneIndex } from '../../catalog/scenes/scene.js';
import type { Entry } from '../../config/entry.js';
import { GRID_KEYS, type GridOptions, readGridOptions } from '../../config/grid-options.js';
import { IsoquadError } from '../../errors/errors.js';
import { suggestion } from '../../errors/suggest.js';
import type { ReadOptions } from '../../formats/common/raster-file.js';
import { parseCrs } from '../../raster/crs.js';
import type { Grid } from '../../raster/grid.js';
import { type LayerRule, type RuleEntries, readLayerRule } from './layer-rule.js';

/** What a pipeline that grids takes if it has no `match`. Hidden files are often unfinished. */
export const TABLE_GLOBS = ['[^.]*.{csv,tsv,txt,dat,geojson,json,CSV,TSV,TXT,DAT}{,.gz}'];

/** How to read an object that is a table of stations. */
export interface TableOptions extends ReadOptions {
  grid: GridOptions;
  /** The grid of the layer that `grid.like` names, once it has been looked up. */
  like?: Grid;
}

export function isTable(options: ReadOptions): options is TableOptions {
  return 'grid' in options;
}

/** Makes a rule grid its objects. The options are then part of its recipe, so changing one grids them again. */
export function gridRule(rule: LayerRule, grid: GridOptions, like?: Grid): LayerRule {
  const read: TableOptions = { grid, like };
  return { ...rule, read };
}

/** The grid that a layer has at a time, or that it starts with. */
export async function gridOfLayer(
  catalog: SceneIndex,
  layer: string,
  time: number,
  ifAbsent: 'not-found' | 'unavailable',
): Promise<Grid> {
  const scene = (await catalog.sceneAt(layer, time)) ?? (await catalog.scenes(layer, { order: 'asc', limit: 1 }))[0];
  if (scene) return scene.grid;
  const names = (await catalog.layers()).map(({ name }) => name);
  const remedy = suggestion(layer, names) || ' Ingest it first, or give bounds.';
  throw new IsoquadError(ifAbsent, 'no-layer', `There is no layer "${layer}" to take a grid from.${remedy}`);
}

/** From a pipeline file's `grid:`. */
export function readGridRule(section: Entry, layers: Entry | undefined, shared: RuleEntries): LayerRule {
  layers?.fail('cannot go with "grid". Name the layer with "layer:" under "grid:".', true);
  const entries = section.map(GRID_KEYS);
  const { crs } = entries;
  crs?.check(() => parseCrs(crs.text()));
  return gridRule(readLayerRule(shared), readGridOptions(entries));
}

/** A rule's read options, with any `like` looked up. The job waits for a layer that another pipeline has yet to make. */
export async function readOptionsOf(
  catalog: SceneIndex,
  { read, time }: LayerRule,
  scanTime: number,
): Promise<ReadOptions> {
  if (!isTable(read) || !read.grid.like || read.like) return read;
  const like = await gridOfLayer(catalog, read.grid.like, Math.round(time ?? scanTime), 'unavailable');
  return { ...read, like } as TableOptions;
}
