// Who made a field, as the first part of its layer's name.
import type { Section } from './sections.js';

/** By centre, or by centre and generating process. An analysis bears the name of its forecast model. */
const PRODUCERS: Record<string, string | undefined> = {
  '7.81': 'gfs',
  '7.82': 'gdas',
  '7.83': 'hrrr',
  '7.84': 'nam',
  '7.96': 'gfs',
  '7.104': 'nbm',
  '7.105': 'rap',
  '7.107': 'gefs',
  '7.109': 'rtma',
  '7.118': 'urma',
  '7.134': 'rrfs',
  '7.182': 'stage4',
  '78.1': 'icon',
  '78.2': 'icon_eu',
  '78.11': 'icon_d2',
  8: 'ndfd',
  34: 'jma',
  54: 'cmc',
  74: 'ukmo',
  78: 'dwd',
  85: 'meteofrance',
  98: 'ecmwf',
  161: 'mrms',
};

/** These give the same fields for several parts of the United States, which would replace each other under one name. */
const BY_SECTOR = ['hrrr', 'mrms', 'nam', 'nbm', 'ndfd', 'rrfs', 'rtma', 'stage4', 'urma'];
/** Where the first point of each sector's grids lies. The contiguous states need no name. */
const SECTORS: [name: string, west: number, south: number, east: number, north: number][] = [
  ['alaska', 175, 35, 200, 75],
  ['hawaii', 190, 10, 205, 30],
  ['caribbean', 265, 10, 300, 26],
  ['guam', 135, 5, 150, 20],
];
const FIRST_POINT: Record<number, number | undefined> = { 0: 47, 10: 39, 20: 39, 30: 39 };

export function producerName(centre: number, process: number, grid: Section): string {
  const name =
    PRODUCERS[`${centre}.${process}`] ?? PRODUCERS[centre] ?? (centre === 7 ? `ncep${process}` : `centre${centre}`);
  const octet = FIRST_POINT[grid.unsigned(13, 2)];
  if (!octet || !BY_SECTOR.includes(name)) return name;
  const [lat, lon] = [grid.signed(octet, 4) / 1e6, (grid.signed(octet + 4, 4) / 1e6 + 360) % 360];
  const sector = SECTORS.find(
    ([, west, south, east, north]) => lon >= west && lon <= east && lat >= south && lat <= north,
  );
  return sector ? `${name}_${sector[0]}` : name;
}
