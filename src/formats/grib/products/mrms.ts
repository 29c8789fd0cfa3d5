// The products of NOAA's Multi-Radar Multi-Sensor system, with the names and marks of NSSL's table, version 12.1.
import type { Parameter } from './parameters.js';

export const MRMS_DISCIPLINE = 209;
/** The only category whose products come at several heights. */
export const MRMS_VOLUMES = 9;

/** The marks for a missing and for an uncovered cell. Where the table gives 0, that is also a true value, and stays one. */
const [AMOUNT, SIGNED, NONE] = [[-1, -3], [-99, -999], []];
const HOURS = ['01H', '03H', '06H', '12H', '24H', '48H', '72H'];
const MINUTES = ['30min', '60min', '120min', '240min', '360min', '1440min'];

const each = (parts: string[], name: string): string[] => parts.map((part) => name.replace('*', part));

/** A category, a first number, and the names that follow from there, with their units and marks. */
const PRODUCTS: [category: number, first: number, names: string[], units: string, marks: number[]][] = [
  [2, 0, each(['001', '005', '015', '030'], 'NLDN_CG_*min_AvgDensity'), 'km-2 min-1', AMOUNT],
  [2, 5, each(['30', '60'], 'LightningProbabilityNext*minGrid'), '%', NONE],
  [2, 7, ['LightningJumpGrid', 'LightningJumpGrid_Max_005min'], '', [-99900, -99903]],
  [3, 0, [...each(['0to2', '3to6'], 'MergedAzShear*kmAGL'), ...each(MINUTES, 'RotationTrack*')], '0.001 s-1', NONE],
  [3, 14, each(MINUTES, 'RotationTrackML*'), '0.001 s-1', NONE],
  [3, 26, ['SHI'], '', AMOUNT],
  [3, 27, ['POSH'], '%', AMOUNT],
  [3, 28, ['MESH', ...each(MINUTES, 'MESHMax*')], 'mm', AMOUNT],
  [3, 37, ['VIL_Max_120min'], 'kg m-2', AMOUNT],
  [3, 40, ['VIL_Max_1440min', 'VIL'], 'kg m-2', AMOUNT],
  [3, 42, ['VIL_Density'], 'g m-3', AMOUNT],
  [3, 43, ['VII'], 'kg m-2', AMOUNT],
  [3, 44, each(['18', '30', '50', '60'], 'EchoTop_*'), 'km', AMOUNT],
  [3, 48, ['H50AboveM20C', 'H50Above0C', 'H60AboveM20C', 'H60Above0C'], 'km', SIGNED],
  [3, 52, each(['0C', 'M5C', 'M10C', 'M15C', 'M20C'], 'Reflectivity_*'), 'dBZ', SIGNED],
  [3, 57, each(['', 'Merged'], '*ReflectivityAtLowestAltitude'), 'dBZ', SIGNED],
  [6, 0, ['PrecipFlag'], '', AMOUNT],
  [6, 1, ['PrecipRate'], 'mm h-1', AMOUNT],
  [
    6,
    2,
    [...each(HOURS, 'RadarOnly_QPE_*'), ...each(HOURS, 'GaugeCorr_QPE_*'), ...each(HOURS, 'GaugeOnly_QPE_*')],
    'mm',
    AMOUNT,
  ],
  [6, 30, [...each(HOURS, 'MultiSensor_QPE_*_Pass1'), ...each(HOURS, 'MultiSensor_QPE_*_Pass2')], 'mm', AMOUNT],
  [6, 44, ['SyntheticPrecipRateID'], '', AMOUNT],
  [6, 45, ['RadarOnly_QPE_15M', 'RadarOnly_QPE_Since12Z'], 'mm', AMOUNT],
  [7, 0, ['Model_SurfaceTemp', 'Model_WetBulbTemp'], 'degC', SIGNED],
  [7, 2, ['WarmRainProbability'], '%', AMOUNT],
  [7, 3, ['Model_0degC_Height', 'BrightBandTopHeight', 'BrightBandBottomHeight'], 'm', AMOUNT],
  [8, 0, ['RadarQualityIndex', ...each(HOURS, 'GaugeInflIndex_*_Pass1')], '', AMOUNT],
  [8, 8, ['SeamlessHSR'], 'dBZ', SIGNED],
  [8, 9, ['SeamlessHSRHeight'], 'km', AMOUNT],
  [8, 10, [...each(HOURS, 'RadarAccumulationQualityIndex_*'), ...each(HOURS, 'GaugeInflIndex_*_Pass2')], '', AMOUNT],
  [9, 0, ['MergedReflectivityQC'], 'dBZ', SIGNED],
  [9, 3, ['MergedRhoHV'], '', SIGNED],
  [9, 4, ['MergedZdr'], 'dB', SIGNED],
  [10, 0, ['MergedReflectivityQCComposite'], 'dBZ', SIGNED],
  [10, 1, ['HeightCompositeReflectivity'], 'm', AMOUNT],
  [10, 2, ['LowLevelCompositeReflectivity'], 'dBZ', SIGNED],
  [10, 3, ['HeightLowLevelCompositeReflectivity'], 'm', AMOUNT],
  [10, 4, [...each(['Low', 'High', 'Super'], 'LayerCompositeReflectivity_*'), 'CREF_1HR_MAX'], 'dBZ', SIGNED],
  [10, 9, ['LayerCompositeReflectivity_ANC', 'BREF_1HR_MAX'], 'dBZ', SIGNED],
  [
    11,
    0,
    each(['BaseReflectivityQC', 'ReflectivityComposite', 'ReflectivityQComposite', 'BaseReflectivity'], 'Merged*'),
    'dBZ',
    SIGNED,
  ],
  [12, 0, ['FLASH_CREST_MAXUNITSTREAMFLOW'], 'm3 s-1 km-2', [-9999]],
  [12, 1, ['FLASH_CREST_MAXSTREAMFLOW'], 'm3 s-1', [-9999]],
  [12, 2, ['FLASH_CREST_MAXSOILSAT'], '%', [-9999]],
  [12, 14, each(['30M', ...HOURS.slice(0, 5), 'MAX'], 'FLASH_QPE_ARI*'), 'year', [-999]],
  [12, 26, each([...HOURS.slice(0, 3), 'MAX'], 'FLASH_QPE_FFG*'), '', [-999]],
  [14, 0, ['LVL3_HREET'], 'kft', AMOUNT],
  [14, 1, ['LVL3_HighResVIL'], 'kg m-2', AMOUNT],
];

/** What no product could mean as a value. They stand in for the marks of one that the table lacks. */
export const MRMS_USUAL_MARKS = [-999, -9999, -99900, -99903];

export function mrmsParameter(category: number, number: number): Parameter | undefined {
  for (const [own, first, names, units, marks] of PRODUCTS) {
    const name = own === category && names[number - first];
    if (!name) continue;
    const [, count, unit] = /_QPE_(\d+)([HM])/.exec(name) ?? [];
    return {
      name: name.toLowerCase(),
      layerName: name.toLowerCase(),
      units: units || undefined,
      description: `MRMS ${name}`,
      marks,
      seconds: unit ? Number(count) * (unit === 'H' ? 3600 : 60) : undefined,
    };
  }
  return undefined;
}
