// Who made a field, and with which model.
import type { GribRecord } from '../sections/records.js';
import type { Section } from '../sections/section.js';

export interface Producer {
  /** The first part of a layer's name, such as `hrrr_alaska`. */
  name: string;
  /** Tells apart the models that share that name. It is the same for a model's analyses, forecasts and versions. */
  model: string[];
  /** Whether the model has nests that follow the weather, and so lie elsewhere in each run. */
  movesGrid: boolean;
}

const [NCEP, JMA, ECMWF] = [7, 34, 98];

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

/** NCEP's HWRF, HMON and HAFS follow a storm. */
const HURRICANE_MODELS = [71, 72, 135];

function sectorName(name: string, grid: Section): string {
  const octet = FIRST_POINT[grid.unsigned(13, 2)];
  if (!octet || !BY_SECTOR.includes(name)) return name;
  const [lat, lon] = [grid.signed(octet, 4) / 1e6, (grid.signed(octet + 4, 4) / 1e6 + 360) % 360];
  const sector = SECTORS.find(
    ([, west, south, east, north]) => lon >= west && lon <= east && lat >= south && lat <= north,
  );
  return sector ? `${name}_${sector[0]}` : name;
}

/** ECMWF's process number is the version of a model, and its background process says which model that is. */
function ecmwfModel(process: number, background: number, local: Section | undefined): string[] {
  if (background > 0 && background < 255) return [background === 1 ? 'aifs' : `aifs${background}`];
  // The class in its archive tells a reanalysis, for one, from the operational forecast, which is class 1.
  const archiveClass = local && local.bytes.length >= 9 ? local.unsigned(8, 2) : 1;
  return [process >= 100 ? 'ifs' : `process${process}`, ...(archiveClass === 1 ? [] : [`class${archiveClass}`])];
}

function modelOf(centre: number, process: number, background: number, local: Section | undefined): string[] {
  if (centre === ECMWF) return ecmwfModel(process, background, local);
  // JMA gives its model as the background process.
  if (centre === JMA) return [`process${background}_${process}`];
  return PRODUCERS[`${centre}.${process}`] ? [] : [`process${process}`];
}

/** NAM and RRFS place a Lambert grid of 1.5 km or finer over each day's fires. */
function isFireNest(name: string, grid: Section): boolean {
  return ['nam', 'rrfs'].includes(name) && grid.unsigned(13, 2) === 30 && grid.unsigned(56, 4) <= 1_500_000;
}

export function producerOf({ identification, local, grid }: GribRecord, process: number, background: number): Producer {
  const [centre, subCentre] = [identification.unsigned(6, 2), identification.unsigned(8, 2)];
  // NBM's cloud fields come from sub-centre 8, under RAP's process number.
  const name =
    centre === NCEP && subCentre === 8 && process === 105
      ? 'nbm'
      : (PRODUCERS[`${centre}.${process}`] ??
        PRODUCERS[centre] ??
        (centre === NCEP ? `ncep${process}` : `centre${centre}`));
  const office = [0, 255, 65_535].includes(subCentre) ? [] : [`subcentre${subCentre}`];
  const movesGrid = (centre === NCEP && HURRICANE_MODELS.includes(process)) || isFireNest(name, grid);
  return {
    name: sectorName(name, grid),
    model: [...modelOf(centre, process, background, local), ...office],
    movesGrid,
  };
}
