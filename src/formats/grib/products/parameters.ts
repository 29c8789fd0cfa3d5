// The common parameters of WMO's code table 4.2, under the short names that NCEP gives them, and NCEP's own.
import { ECMWF, MORE_OF_NCEP, MORE_OF_WMO, NDFD, type ParameterTable } from './more-parameters.js';

export interface Parameter {
  name: string;
  /** Stands for it in default layer names, which never change: its numbers, if it had no name when it was first read. */
  layerName: string;
  /** For a total whose template states no interval: how many seconds it covers. */
  seconds?: number;
  units?: string;
  description: string;
  /** Values that mean nodata. */
  marks?: number[];
}

/** These names are in default layer names, so the table never grows. From 192 on the numbers are NCEP's. */
const IN_LAYER_NAMES: ParameterTable = {
  '0.0': `0|tmp|K|Temperature; 1|vtmp|K|Virtual temperature; 2|pot|K|Potential temperature; 3|epot|K|Equivalent potential temperature;
    4|tmax|K|Maximum temperature; 5|tmin|K|Minimum temperature; 6|dpt|K|Dew point; 7|depr|K|Dew point depression;
    10|lhtfl|W m-2|Latent heat flux; 11|shtfl|W m-2|Sensible heat flux; 17|skint|K|Skin temperature; 21|aptmp|K|Apparent temperature`,
  '0.1': `0|spfh|kg kg-1|Specific humidity; 1|rh|%|Relative humidity; 2|mixr|kg kg-1|Mixing ratio; 3|pwat|kg m-2|Precipitable water;
    7|prate|kg m-2 s-1|Precipitation rate; 8|apcp|kg m-2|Total precipitation; 9|ncpcp|kg m-2|Large-scale precipitation;
    10|acpcp|kg m-2|Convective precipitation; 11|snod|m|Snow depth; 13|weasd|kg m-2|Water equivalent of snow;
    19|ptype||Precipitation type; 22|clmr|kg kg-1|Cloud mixing ratio; 24|rwmr|kg kg-1|Rain mixing ratio; 25|snmr|kg kg-1|Snow mixing ratio;
    29|asnow|m|Total snowfall; 31|hail|m|Hail size; 32|grle|kg kg-1|Graupel mixing ratio; 33|crain||Rain, yes or no;
    34|cfrzr||Freezing rain, yes or no; 35|cicep||Ice pellets, yes or no; 36|csnow||Snow, yes or no;
    37|cprat|kg m-2 s-1|Convective precipitation rate; 39|cpofp|%|Frozen share of precipitation; 42|snowc|%|Snow cover;
    52|tprate|kg m-2 s-1|Total precipitation rate; 64|tciwv|kg m-2|Total column water vapour;
    192|crain||Rain, yes or no; 193|cfrzr||Freezing rain, yes or no; 194|cicep||Ice pellets, yes or no; 195|csnow||Snow, yes or no;
    196|cprat|kg m-2 s-1|Convective precipitation rate; 225|frzr|kg m-2|Freezing rain; 227|frozr|kg m-2|Frozen rain`,
  '0.2': `0|wdir|degree|Wind direction; 1|wind|m s-1|Wind speed; 2|ugrd|m s-1|U component of wind; 3|vgrd|m s-1|V component of wind;
    8|vvel|Pa s-1|Vertical velocity in pressure; 9|dzdt|m s-1|Vertical velocity; 10|absv|s-1|Absolute vorticity;
    12|relv|s-1|Relative vorticity; 15|vucsh|s-1|U component of vertical shear; 16|vvcsh|s-1|V component of vertical shear;
    22|gust|m s-1|Wind gust; 27|ustm|m s-1|U component of storm motion; 28|vstm|m s-1|V component of storm motion;
    30|fricv|m s-1|Friction velocity; 192|vwsh|s-1|Vertical speed shear; 194|ustm|m s-1|U component of storm motion;
    195|vstm|m s-1|V component of storm motion; 220|maxuvv|m s-1|Strongest updraft; 221|maxdvv|m s-1|Strongest downdraft;
    224|vrate|m2 s-1|Ventilation rate`,
  '0.3': `0|pres|Pa|Pressure; 1|prmsl|Pa|Pressure at mean sea level; 4|gp|m2 s-2|Geopotential; 5|hgt|gpm|Geopotential height;
    6|dist|m|Geometric height; 18|hpbl|m|Boundary layer height; 192|mslet|Pa|Pressure at mean sea level, Eta reduction;
    196|hpbl|m|Boundary layer height; 198|mslma|Pa|Pressure at mean sea level, MAPS reduction`,
  '0.4': `7|dswrf|W m-2|Downward short-wave flux; 8|uswrf|W m-2|Upward short-wave flux; 9|nswrf|W m-2|Net short-wave flux;
    192|dswrf|W m-2|Downward short-wave flux; 193|uswrf|W m-2|Upward short-wave flux`,
  '0.5': `3|dlwrf|W m-2|Downward long-wave flux; 4|ulwrf|W m-2|Upward long-wave flux; 5|nlwrf|W m-2|Net long-wave flux;
    7|brtemp|K|Brightness temperature; 192|dlwrf|W m-2|Downward long-wave flux; 193|ulwrf|W m-2|Upward long-wave flux`,
  '0.6': `1|tcdc|%|Total cloud cover; 3|lcdc|%|Low cloud cover; 4|mcdc|%|Medium cloud cover; 5|hcdc|%|High cloud cover;
    6|cwat|kg m-2|Cloud water; 11|cdcb|m|Cloud base; 12|cdct|m|Cloud top; 13|ceil|m|Ceiling`,
  '0.7': `0|pli|K|Parcel lifted index; 6|cape|J kg-1|Convective available potential energy; 7|cin|J kg-1|Convective inhibition;
    8|hlcy|m2 s-2|Storm-relative helicity; 10|lftx|K|Surface lifted index; 11|lftx4|K|Best lifted index of four layers;
    192|lftx|K|Surface lifted index; 193|lftx4|K|Best lifted index of four layers; 199|mxuphl|m2 s-2|Greatest updraft helicity`,
  '0.14': '0|tozne|DU|Total ozone',
  '0.15': '3|vil|kg m-2|Vertically integrated liquid',
  '0.16': `3|retop|m|Echo top; 4|refd|dBZ|Reflectivity; 5|refc|dBZ|Composite reflectivity; 195|refd|dBZ|Reflectivity;
    196|refc|dBZ|Composite reflectivity; 197|retop|m|Echo top; 198|maxref|dBZ|Greatest reflectivity`,
  '0.17': '192|ltng||Lightning',
  '0.19':
    '0|vis|m|Visibility; 1|albdo|%|Albedo; 2|tstm|%|Thunderstorm probability; 11|tke|J kg-1|Turbulent kinetic energy',
  '0.20': '0|massden|kg m-3|Mass density; 1|colmd|kg m-2|Column mass density; 102|aotk||Aerosol optical thickness',
  '2.0': `0|land||Land cover; 1|sfcr|m|Surface roughness; 2|tsoil|K|Soil temperature; 4|veg|%|Vegetation;
    192|soilw||Volumetric soil moisture; 193|gflux|W m-2|Ground heat flux`,
  '2.3': '18|tsoil|K|Soil temperature',
  '2.4': '2|hindex||Haines index',
  '10.0': '3|htsgw|m|Significant wave height; 10|dirpw|degree|Primary wave direction; 11|perpw|s|Primary wave period',
  '10.2': '0|icec||Ice cover; 1|icetk|m|Ice thickness',
  '10.3': '0|wtmp|K|Water temperature',
};

const FIRST_LOCAL = 192;
/** NCEP, and the two other American centres that use its table. */
const NCEP_CENTRES = [7, 8, 9];

const LOCAL_TABLES: Record<number, ParameterTable[] | undefined> = {
  7: [MORE_OF_NCEP],
  8: [NDFD, MORE_OF_NCEP],
  9: [MORE_OF_NCEP],
  98: [ECMWF],
};

/** What stands for a parameter without a name. */
export function numberedName(discipline: number, category: number, number: number): string {
  return `var${discipline}_${category}_${number}`;
}

/** Undefined for one that the tables lack. */
export function commonParameter(
  centre: number,
  discipline: number,
  category: number,
  number: number,
): Parameter | undefined {
  const rowIn = (table: ParameterTable): string[] | undefined =>
    table[`${discipline}.${category}`]
      ?.split(';')
      .map((row) => row.trim().split('|'))
      .find(([own]) => Number(own) === number);
  const isLocal = Math.max(category, number) >= FIRST_LOCAL;
  const inLayerName = !isLocal || NCEP_CENTRES.includes(centre) ? rowIn(IN_LAYER_NAMES) : undefined;
  const others = isLocal ? (LOCAL_TABLES[centre] ?? []) : [MORE_OF_WMO];
  const [, name, units, description] = others.map(rowIn).find(Boolean) ?? inLayerName ?? [];
  const layerName = inLayerName?.[1] ?? numberedName(discipline, category, number);
  return name ? { name, layerName, units: units || undefined, description } : undefined;
}

/** The u components of winds, currents and drifting ice, by discipline and category. Each v component follows its u. */
const U_COMPONENTS: Record<string, number[] | undefined> = {
  '0.2': [2, 15, 17, 23, 27, 194, 222],
  '10.1': [2],
  '10.2': [4],
};

/** How the component of a vector is to be read, if the file resolves it along the grid. */
export function gridAxisOf(centre: number, discipline: number, category: number, number: number): string | undefined {
  if (number >= FIRST_LOCAL && !NCEP_CENTRES.includes(centre)) return undefined;
  const firsts = U_COMPONENTS[`${discipline}.${category}`] ?? [];
  if (firsts.includes(number)) return "along the grid's x axis";
  return firsts.includes(number - 1) ? "along the grid's y axis" : undefined;
}
