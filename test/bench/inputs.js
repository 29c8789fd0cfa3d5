// Full-disk-sized inputs for the benchmarks, kept in the system's temporary folder. They are mirrored from the real
// scenes in ../shared, or simulated without those. Each function returns a path, or null when it lacks what it needs.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const NEEDS = 'python3-netcdf4 and gdal-bin';
export const PYTHON = '/usr/bin/python3';
const SHARED = fileURLToPath(new URL('../../../shared/', import.meta.url));
export const script = (name) => fileURLToPath(new URL(`python/${name}.py`, import.meta.url));
const CACHE = join(tmpdir(), 'isoquad-bench-inputs');

/** `command` gets the path to write. A file gets its name only once it is whole. */
function cached(name, command) {
  const path = join(CACHE, name);
  if (existsSync(path)) return path;
  mkdirSync(CACHE, { recursive: true });
  const partial = join(CACHE, `partial-${process.pid}-${name}`);
  const [program, ...args] = command(partial);
  const made = spawnSync(program, args, { stdio: 'ignore' }).status === 0;
  if (made) renameSync(partial, path);
  for (const leftover of [partial, `${partial}.aux.xml`]) rmSync(leftover, { force: true, recursive: true });
  return made ? path : null;
}

/** The real file whose name contains `part`. */
export function realScene(part, kind = 'goes') {
  const folder = join(SHARED, 'data', kind);
  const name =
    existsSync(folder) &&
    readdirSync(folder)
      .sort()
      .find((entry) => entry.includes(part));
  return name ? join(folder, name) : null;
}

/** An L1b NetCDF file of a band (1, 3, 5, 7-10 or 13-15) with `side` (5424, 10848 or 21696) cells a side. */
export function fullDisk(band = 13, side = 5424) {
  const source = realScene(`RadM1-M6C${`${band}`.padStart(2, '0')}_G17`);
  const enlarge = join(SHARED, 'tools/enlarge.py');
  const simulate = script('simulate');
  if (!source)
    return cached(`${side}-simulated-${band}.nc`, (target) => [PYTHON, simulate, target, `${band}`, `${side}`]);
  return cached(`${side}-${basename(source)}`, (target) => [PYTHON, enlarge, source, target, `${side}`]);
}

/** Eight bands of one scan, each 5424 cells a side. */
export function fullDiskScan() {
  const paths = [13, 7, 8, 9, 10, 14, 15, 3].map((band) => fullDisk(band));
  return paths.includes(null) ? null : paths;
}

/** The counts of `fullDisk(band)` as a COG without overviews. `codec` is DEFLATE, LZW, ZSTD or NONE. */
export function fullDiskCog(codec, { band = 13, predictor = false } = {}) {
  const source = fullDisk(band);
  const options = [`COMPRESS=${codec}`, 'OVERVIEWS=NONE', ...(predictor ? ['PREDICTOR=YES'] : [])];
  const command = ['gdal_translate', '-q', '-of', 'COG', ...options.flatMap((option) => ['-co', option])];
  const name = `${realScene('RadM1') ? '' : 'simulated-'}c${band}-${codec.toLowerCase()}${predictor ? '-predictor' : ''}.tif`;
  return source && cached(name, (target) => [...command, `NETCDF:${source}:Rad`, target]);
}

/** 96 CONUS files, in which a real scene of band 10 drifts. */
export function conusSequence() {
  const source = realScene('RadC-M6C10');
  const folder = source && cached('conus-sequence', (target) => [PYTHON, script('drift'), source, target]);
  return (
    folder &&
    readdirSync(folder)
      .sort()
      .map((name) => join(folder, name))
  );
}

export const chunkedAlongTime = (steps) =>
  cached(`global-steps-${steps}.nc`, (target) => [PYTHON, script('steps'), target, `${steps}`]);

/** Five-minute scans of 384² cells from the start of 2024, in one file. */
export const longSequence = (scans) =>
  cached(`sequence-${scans}.nc`, (target) => [PYTHON, script('sequence'), target, `${scans}`, '384']);
