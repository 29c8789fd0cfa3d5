// Runs in a thread of its own.
import { renameSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import * as h5 from 'h5wasm/node';
import { formatTime } from '../../config/time.js';
import { BANDS, SECTOR, Weather } from './weather.js';

const PACKING = { scale: 0.0625, offset: 160, fill: -1, greatest: 4095 };
const MICRONS = { 7: 3.9, 13: 10.3, 14: 11.2 };
/** The weather moves about five minutes in each five seconds, and starts afresh each day. */
const SPEED_UP = 60;
const DAY = 86_400_000;

const weather = new Weather();
const counts = new Int16Array(SECTOR.width * SECTOR.height);

type Attributes = Record<string, string | Float64Array | Float32Array | Int16Array>;

function annotate(target: h5.Dataset | h5.File, attributes: Attributes): void {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'string') target.create_attribute(name, value, null, `S${Buffer.byteLength(value)}`);
    else target.create_attribute(name, value);
  }
}

/** `YYYYDDDHHMMSSt`, as in NOAA's names. */
function stamp(time: number): string {
  const [year, , , ...clock] = formatTime(time).split(/\D/);
  const day = Math.floor((time - Date.UTC(+year, 0)) / DAY) + 1;
  return `${year}${String(day).padStart(3, '0')}${clock.join('').slice(0, 7)}`;
}

/** Writes one file a band, laid out like NOAA's Cloud and Moisture Imagery. */
export default async function writeScan({ folder, time }: { folder: string; time: number }): Promise<void> {
  await h5.ready;
  const scan = weather.scan(((time % DAY) * SPEED_UP) / 3_600_000);
  for (const band of BANDS) {
    const kelvin = scan[band];
    for (let at = 0; at < counts.length; at++) {
      const count = Math.round((kelvin[at] - PACKING.offset) / PACKING.scale);
      counts[at] = Number.isNaN(count) ? PACKING.fill : Math.min(count, PACKING.greatest);
    }
    const name = `SIM_ABI-L2-CMIPC-M6C${String(band).padStart(2, '0')}_G00_s${stamp(time)}.nc`;
    // The dot hides it from the pipeline until it is whole.
    const file = new h5.File(join(folder, `.${name}`), 'w');
    try {
      annotate(file, {
        title: 'Simulated imagery from the isoquad demo. Not an observation.',
        Conventions: 'CF-1.7',
        dataset_name: name,
        platform_ID: 'G00',
        time_coverage_start: formatTime(time),
      });
      writeImage(file, `Simulated band ${band} (${MICRONS[band]} um) brightness temperature`);
    } finally {
      file.close();
    }
    // Dated back, so that the pipeline need not wait to see whether more is written.
    utimesSync(join(folder, `.${name}`), new Date(), new Date(Date.now() - 5000));
    renameSync(join(folder, `.${name}`), join(folder, name));
  }
}

function writeImage(file: h5.File, description: string): void {
  const { width, height, step, crs } = SECTOR;
  const image = file.create_dataset({
    name: 'CMI',
    data: counts,
    shape: [height, width],
    chunks: [250, 250],
    compression: 'gzip',
    compression_opts: 1,
  });
  annotate(image, {
    long_name: description,
    units: 'K',
    _FillValue: Int16Array.of(PACKING.fill),
    _Unsigned: 'true',
    valid_range: Int16Array.of(0, PACKING.greatest),
    scale_factor: Float32Array.of(PACKING.scale),
    add_offset: Float32Array.of(PACKING.offset),
    grid_mapping: 'goes_imager_projection',
  });
  for (const [index, name] of (['y', 'x'] as const).entries()) {
    const axis = file.create_dataset({
      name,
      data: Int16Array.from({ length: index ? width : height }, (_, at) => at),
    });
    annotate(axis, {
      standard_name: `projection_${name}_coordinate`,
      axis: name.toUpperCase(),
      units: 'rad',
      scale_factor: Float32Array.of(index ? step : -step),
      add_offset: Float32Array.of(SECTOR[name]),
    });
    axis.make_scale(name);
    image.attach_scale(index, `/${name}`);
  }
  annotate(file.create_dataset({ name: 'goes_imager_projection', data: Int32Array.of(0), shape: [] }), {
    grid_mapping_name: 'geostationary',
    perspective_point_height: Float64Array.of(crs.height),
    semi_major_axis: Float64Array.of(crs.semiMajor),
    semi_minor_axis: Float64Array.of(crs.semiMinor),
    latitude_of_projection_origin: Float64Array.of(0),
    longitude_of_projection_origin: Float64Array.of(crs.lon0),
    sweep_angle_axis: crs.sweep,
  });
}
