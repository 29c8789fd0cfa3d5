import { createWriteStream, realpathSync, rmSync, statSync } from 'node:fs';
import { rename } from 'node:fs/promises';
import { constants } from 'node:os';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { TILE_SIZE } from '../../bmmq/index-options.js';
import { namedEntry } from '../../config/entry.js';
import { writeGeoTiff } from '../../formats/writers/striped-geotiff.js';
import { stripsOf } from '../../gridding/strips.js';
import type { Surface } from '../../gridding/surface.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Refuses, before any work is done, a path that cannot be written or that would destroy an input. */
export function checkOutput(path: string, inputs: (string | undefined)[]): void {
  const entry = namedEntry('--output', path);
  const find = (name: string | undefined) =>
    name ? statSync(name, { throwIfNoEntry: false, bigint: true }) : undefined;
  if (!find(dirname(path))?.isDirectory()) entry.expected('a file in a folder that exists');
  const existing = find(path);
  if (existing?.isDirectory() || /[\\/]$/.test(path)) entry.expected('a file, such as rain.tif');
  if (existing && inputs.map(find).some((input) => input?.ino === existing.ino && input.dev === existing.dev)) {
    entry.expected('another file than the input');
  }
}

async function* rowsOf(surface: Surface): AsyncGenerator<Uint8Array> {
  const { width, height } = surface.job.plan.grid;
  const windows = stripsOf({ col: 0, row: 0, width, height }, Math.ceil((width * height) / TILE_SIZE ** 2));
  for (let band = 0; band < surface.bands; band++) {
    for (const window of windows) yield new Uint8Array((await surface.read(band, window)).buffer);
  }
}

/** Writes a GeoTIFF. An earlier file stays until the new one is whole, and a watcher of the folder sees no part of one. */
export async function writeSurface(surface: Surface, path: string): Promise<void> {
  const { grid, options } = surface.job.plan;
  const image = { grid, sampleType: 'float32' as const, bands: surface.bands, units: options.units };
  const write = (to: string): Promise<void> => pipeline(writeGeoTiff(image, rowsOf(surface)), createWriteStream(to));
  const existing = statSync(path, { throwIfNoEntry: false });
  // A pipe or a device cannot be replaced.
  if (existing && !existing.isFile()) return write(path);
  const target = existing ? realpathSync(path) : path;
  const unfinished = `${target}.${process.pid}.tmp`;
  const interrupt = (signal: (typeof SIGNALS)[number]): void => {
    rmSync(unfinished, { force: true });
    process.exit(128 + constants.signals[signal]);
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    await write(unfinished);
    await rename(unfinished, target);
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupt);
    rmSync(unfinished, { force: true });
  }
}
