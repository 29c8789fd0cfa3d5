import type { SceneIndex } from '../catalog/scene.js';
import type { GridOptions } from '../config/grid-options.js';
import { IsoquadError } from '../errors/errors.js';
import { suggestion } from '../errors/suggest.js';
import type { ReadOptions } from '../formats/raster-file.js';
import type { Grid } from '../raster/grid.js';
import type { LayerRule } from './layer-rule.js';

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
