// What `isoquad info` shows, as JSON and as text.
import type { CellClass } from '../../api/answers.js';
import { formatTime } from '../../config/time.js';
import { counted } from '../../errors/counted.js';
import type { ScenePlan } from '../../pipeline/stages/scene-plan.js';
import { footprint } from '../../raster/footprint.js';
import { crsName, type Grid } from '../../raster/grid.js';
import { locatorOf } from '../../raster/locator.js';
import type { SampleType } from '../../raster/samples.js';
import { formatBytes, printable, printTable } from '../terminal/output.js';

interface Place {
  crs: string | null;
  /** West, south, east and north, in degrees. Null if the cells have no positions. */
  bounds: number[] | null;
  unevenAxes: boolean;
}

interface LayerInfo extends Place {
  name: string;
  variable?: string;
  band?: number;
  level?: string;
  width: number;
  height: number;
  sampleType: SampleType;
  units?: string;
  description?: string;
  classes?: CellClass[];
  times: string[];
  timeFrom: 'file' | 'flag' | 'modified';
}

export interface FileInfo {
  file: string;
  bytes: number;
  layers: LayerInfo[];
  warnings: string[];
  /** What ingest needs in order to read every variable, and to place and date it. */
  flags: string[];
}

function placeOf(grid: Grid): Place {
  const locator = locatorOf(grid);
  const bounds = (locator && footprint(locator)) ?? null;
  return { crs: grid.crs ? crsName(grid.crs) : null, bounds, unevenAxes: grid.axes !== undefined };
}

/** Each layer with all its times, and with the grid of its first scene. */
export function layersOf(plans: ScenePlan[]): LayerInfo[] {
  const places = new Map<string, Place>();
  const layers = new Map<string, LayerInfo>();
  for (const { layer: name, time, field, rule } of plans) {
    if (!layers.has(name)) {
      const { variable, band, level, grid, scale, units, description, classes } = field;
      const key = JSON.stringify(grid);
      const place = places.get(key) ?? placeOf(grid);
      places.set(key, place);
      const isGiven = (rule.time ?? rule.timePattern) !== undefined;
      const timeFrom = isGiven ? 'flag' : field.time === undefined ? 'modified' : 'file';
      const size = { width: grid.width, height: grid.height, sampleType: scale.sampleType };
      layers.set(name, {
        name,
        variable,
        band,
        level,
        ...size,
        units,
        description,
        classes,
        ...place,
        times: [],
        timeFrom,
      });
    }
    layers.get(name)?.times.push(formatTime(time));
  }
  for (const { times } of layers.values()) times.sort();
  return [...layers.values()];
}

function timeText({ times, timeFrom }: LayerInfo): string {
  const span = times.length === 1 ? times[0] : `${times[0]} to ${times.at(-1)}`;
  return timeFrom === 'modified' ? `${span} (modified)` : span;
}

function placeText({ crs, bounds, unevenAxes }: Place): string {
  if (!bounds) return 'none; cells answer by col and row only';
  const [west, south, east, north] = bounds;
  return `longitude ${west} to ${east}, latitude ${south} to ${north}, ${unevenAxes ? 'on uneven axes ' : ''}in ${crs}`;
}

const print = (...lines: string[]): void => void process.stdout.write(`${lines.map(printable).join('\n')}\n`);

function printLayers(layers: FileInfo['layers']): void {
  const places = [...new Set(layers.map(placeText))];
  const isOnePlace = places.length === 1;
  // Only GRIB fields have both, and their layers' names do not show how to pick them.
  const isGrib = layers.some(({ band, variable }) => band && variable);
  printTable(
    [
      'LAYER',
      'SIZE',
      'UNITS',
      'SCENES',
      'TIME',
      ...(isOnePlace ? [] : ['PLACE']),
      ...(isGrib ? ['BAND', 'VARIABLE', 'LEVEL'] : []),
      'DESCRIPTION',
    ],
    layers.map((layer) => [
      layer.name,
      `${layer.width}x${layer.height}`,
      layer.units || '-',
      layer.times.length,
      timeText(layer),
      ...(isOnePlace ? [] : [places.indexOf(placeText(layer)) + 1]),
      ...(isGrib ? [layer.band ?? '-', layer.variable ?? '-', layer.level ?? '-'] : []),
      layer.description ?? '',
    ]),
  );
  print('', ...places.map((place, index) => `Place${isOnePlace ? '' : ` ${index + 1}`}: ${place}`));
}

export function printInfo({ file, bytes, layers, warnings, flags }: FileInfo): void {
  print(`${file}: ${formatBytes(bytes)}, ${counted(layers.length, 'layer')}`, '');
  if (layers.length > 0) printLayers(layers);
  for (const warning of warnings) print(`Warning: ${warning}`);
  print(`Flags needed: ${flags.join(' ') || 'none'}`);
}
