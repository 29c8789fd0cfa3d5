import { crc32 } from 'node:zlib';
import { type IndexOptions, TILE_SIZE } from '../bmmq/index-options.js';
import { storedScale, TileBuilder } from '../bmmq/tile-builder.js';
import type { LayerSummary, Scene, SceneIndex, SceneRange } from '../catalog/scenes/scene.js';
import { type Grid, tileWindows } from '../raster/grid.js';
import type { Cells, Nodata } from '../raster/samples.js';
import { sampleBytes } from '../raster/samples.js';
import type { ValueScale } from '../raster/scale.js';
import type { ByteRange } from '../storage/store.js';

export interface MemoryRaster {
  grid: Grid;
  cells: Cells;
  scale: ValueScale;
  nodata: Nodata;
  time?: number;
  units?: string;
  tileSize?: number;
}

/** A catalog and a store in one, for rasters that are indexed in memory. */
export class MemoryArchive implements SceneIndex {
  readonly files = new Map<string, Uint8Array>();
  /** Every revision, in the order in which they were added. */
  readonly all: Scene[] = [];

  add(layer: string, raster: MemoryRaster, options: IndexOptions, builder: TileBuilder = new TileBuilder()): void {
    const { grid, cells, scale, nodata, units, time = 0, tileSize = TILE_SIZE } = raster;
    const size = sampleBytes(scale.sampleType);
    let [valid, min, max] = [0, Infinity, -Infinity];
    const tiles = tileWindows(grid, tileSize).map((window) => {
      const target = builder.cells(window, scale.sampleType, cells.mask !== undefined);
      for (let row = 0; row < window.height; row++) {
        const first = (window.row + row) * grid.width + window.col;
        target.samples.set(
          cells.samples.subarray(first * size, (first + window.width) * size),
          row * window.width * size,
        );
        if (cells.mask) target.mask?.set(cells.mask.subarray(first, first + window.width), row * window.width);
      }
      const tile = builder.build(scale, nodata, options);
      const key = `${layer}/${this.files.size}`;
      this.files.set(key, tile.bytes.slice());
      [valid, min, max] = [valid + tile.valid, Math.min(min, tile.min), Math.max(max, tile.max)];
      return { key, bytes: tile.bytes.length, headBytes: tile.headBytes };
    });
    const revision = this.all.filter((scene) => scene.layer === layer && scene.time === time).length + 1;
    const extremes = { valid, min: String(min), max: String(max) };
    this.all.push({
      layer,
      time,
      revision,
      grid,
      scale: storedScale(scale, options),
      units,
      tileSize,
      tiles,
      ...extremes,
      sources: [],
      complete: true,
    });
  }

  async read(key: string, ranges: readonly ByteRange[]): Promise<Uint8Array[]> {
    return ranges.map(({ offset, length, into = new Uint8Array(length) }) => {
      into.set((this.files.get(key) as Uint8Array).subarray(offset, offset + length));
      return into;
    });
  }

  async layers(): Promise<LayerSummary[]> {
    return [...new Set(this.all.map(({ layer }) => layer))].sort().map((name) => {
      const scenes = this.visible(name);
      return { name, sceneCount: scenes.length, earliest: scenes[0].time, latest: scenes[scenes.length - 1] };
    });
  }

  async sceneAt(layer: string, time: number = Infinity): Promise<Scene | undefined> {
    return this.visible(layer).findLast((scene) => scene.time <= time);
  }

  async scenes(layer: string, range: SceneRange): Promise<Scene[]> {
    return this.within(layer, range);
  }

  async versions(layer: string, range: SceneRange): Promise<Float64Array> {
    // A record never changes here, so its time and revision are enough to know it by.
    const scenes = this.within(layer, range);
    return Float64Array.from(scenes.flatMap(({ time, revision }) => [time, revision, crc32(`${layer} ${revision}`)]));
  }

  async countScenes(layer: string, range: Omit<SceneRange, 'order'>): Promise<number> {
    return this.within(layer, { ...range, order: 'asc' }).length;
  }

  async revision(layer: string, time: number, revision: number): Promise<Scene | undefined> {
    return this.all.find((scene) => scene.layer === layer && scene.time === time && scene.revision === revision);
  }

  private within(layer: string, { from = -Infinity, to = Infinity, order, limit }: SceneRange): Scene[] {
    const found = this.visible(layer).filter(({ time }) => time >= from && time < to);
    return (order === 'asc' ? found : found.reverse()).slice(0, limit);
  }

  /** The last revision at each time, oldest first. */
  private visible(layer: string): Scene[] {
    const byTime = new Map(this.all.filter((scene) => scene.layer === layer).map((scene) => [scene.time, scene]));
    return [...byTime.values()].sort((a, b) => a.time - b.time);
  }
}
