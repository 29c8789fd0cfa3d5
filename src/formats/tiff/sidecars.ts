// What the files beside a TIFF say of it: GDAL's .aux.xml, which overrides the TIFF, and a world file and .prj, which fill in.

import { readFileSync, statSync } from 'node:fs';
import { decodeText } from '../../config/text-file.js';
import { parseCrs } from '../../raster/crs.js';
import type { Transform } from '../../raster/grid.js';
import type { Georeference } from '../common/placement.js';
import { damaged } from '../common/refusals.js';
import { sidecarsOf } from '../containers/sidecars.js';

export interface Sidecars {
  /** Keyed like `0 scale` or `0 nodatavalue`, with bands from 0. */
  bandItems: Map<string, string>;
  place(own: Georeference): Georeference;
  warnings: string[];
}

/** An attribute table can make an .aux.xml large, but not as large as this. */
const MAX_BYTES = 2 ** 26;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

export function unescapeXml(text: string): string {
  return text.replace(/&(amp|lt|gt|quot|apos);/g, (_, name: string) => ENTITIES[name]);
}

/** The text of the first element of that name that has no children. */
function element(xml: string, name: string): string | undefined {
  const text = new RegExp(`<${name}(?:\\s[^<>]*)?>([^<]*)</`).exec(xml)?.[1].trim();
  return text ? unescapeXml(text) : undefined;
}

function sixNumbers(text: string, file: string): number[] {
  const numbers = text
    .trim()
    .split(/[\s,]+/)
    .map(Number);
  if (numbers.length !== 6 || !numbers.every(Number.isFinite))
    throw damaged(`its ${file} does not give six numbers for its place`);
  return numbers;
}

/** It gives the centre of the first cell. Some programs write decimal commas. */
function worldTransform(text: string): Transform {
  const [a, d, b, e, x, y] = sixNumbers(text.replaceAll(',', '.'), 'world file');
  return [x - a / 2 - b / 2, a, b, y - d / 2 - e / 2, d, e];
}

export function readSidecars(path: string): Sidecars {
  const [auxiliary = '', world, prj, mask] = sidecarsOf(path).map(({ names, ending }) => {
    const found = names
      .map((name) => ({ name, stats: statSync(name, { throwIfNoEntry: false }) }))
      .find(({ stats }) => stats?.isFile());
    if (!found?.stats || ending.endsWith('.msk')) return found?.name;
    if (found.stats.size > MAX_BYTES) throw damaged(`its ${ending} file has ${found.stats.size} bytes`);
    return decodeText(readFileSync(found.name));
  });
  const warnings = mask
    ? ['has a .msk file, which is not read. Fold it in with: gdal_translate -of COG IN OUT.tif']
    : [];
  if (auxiliary && !/<\/PAMDataset>|<PAMDataset\s*\/>/.test(auxiliary))
    throw damaged('its .aux.xml is cut short, or is not one of GDAL');

  const [whole, ...bands] = auxiliary.split('<PAMRasterBand');
  const bandItems = new Map<string, string>();
  for (const xml of bands) {
    const band = Number(/^[^>]*\bband=["'](\d+)/.exec(xml)?.[1]) - 1;
    for (const name of ['NoDataValue', 'Scale', 'Offset', 'UnitType', 'Description']) {
      const text = element(xml, name);
      if (text) bandItems.set(`${band} ${name.toLowerCase()}`, text);
    }
  }
  const [srs, stated] = [element(whole, 'SRS') ?? element(whole, 'WKT'), element(whole, 'GeoTransform')];
  const place = (own: Georeference): Georeference => ({
    transform: stated
      ? (sixNumbers(stated, '.aux.xml') as Transform)
      : typeof own.transform === 'string' && world
        ? worldTransform(world)
        : own.transform,
    crs: () => (srs ? parseCrs(srs) : (own.crs() ?? (prj?.trim() ? parseCrs(prj) : undefined))),
  });
  return { bandItems, place, warnings };
}
