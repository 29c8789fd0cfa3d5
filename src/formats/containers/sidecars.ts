// GDAL and ArcGIS keep what a TIFF does not say in small files beside it. The reader looks beside the file that it is
// given, so a TIFF in the spool is called STEM.tif and its sidecars are put next to it.
import { contentName } from './kinds.js';

export interface Sidecar {
  /** What it may be called beside the original. The first that exists counts. */
  names: string[];
  /** What follows the stem of the copy. */
  ending: string;
}

/** The files that describe a raster and are none themselves. */
export const SIDECAR_NAME = /\.(aux\.xml|tfw|tiff?w|wld|prj|ovr|msk|rrd)$/i;

/** A raster's name without the endings of its compression and its format. */
export function sidecarStem(name: string): string {
  return contentName(name).replace(/\.[a-z0-9]+$/i, '');
}

export function sidecarsOf(name: string): Sidecar[] {
  const [plain, stem] = [contentName(name), sidecarStem(name)];
  const extension = plain.slice(stem.length);
  // Old archives are in capitals throughout.
  const spelled = (endings: string[]): string[] =>
    [...endings, ...(/[A-Z]/.test(extension) ? endings.map((ending) => ending.toUpperCase()) : [])].map(
      (ending) => stem + ending,
    );
  return [
    { names: [...new Set([`${plain}.aux.xml`, `${name}.aux.xml`])], ending: '.tif.aux.xml' },
    { names: spelled(['.tfw', `${extension.toLowerCase() || '.tif'}w`, '.wld']), ending: '.tfw' },
    { names: spelled(['.prj']), ending: '.prj' },
    { names: [`${plain}.msk`], ending: '.tif.msk' },
  ];
}
