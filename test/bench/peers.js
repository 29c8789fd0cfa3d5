// The peers of the query benchmarks. Each has its `answer`, and a `timer` that gives the milliseconds of doing it again.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { startPostgres } from '../cluster/servers.js';
import { PYTHON, script } from './inputs.js';
import { workFolder } from './product.js';

/** Runs a script that uses offers.py, and gives its queries. */
export async function startPython(name, files) {
  const child = spawn(PYTHON, ['-B', script(name), ...files], { stdio: ['pipe', 'pipe', 'inherit'] });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const read = async (reviver) => JSON.parse((await lines.next()).value, reviver);
  const timerOf = (number) => () => {
    child.stdin.write(`${number}\n`);
    return read();
  };
  const queries = await read((_, value) => (value.number >= 0 ? { ...value, timer: timerOf(value.number) } : value));
  return { ...queries, stop: () => child.stdin.end() && once(child, 'exit') };
}

/** 256² tiles with their extremes in columns. Only tiles on the window's border are clipped. Undefined without PostGIS. */
export async function startPostgis(cog, [col, row, width, height], [low, high]) {
  if (spawnSync('raster2pgsql').status === null) return undefined;
  const database = await startPostgres('shared_buffers=1GB', 'jit=off');
  const psql = (input) =>
    execFileSync('psql', [database.url, '-qtAX', '-v', 'ON_ERROR_STOP=1'], { input, encoding: 'utf8' });
  psql('CREATE EXTENSION postgis; CREATE EXTENSION postgis_raster');
  const plain = `${workFolder()}/plain.tif`;
  execFileSync('gdal_translate', [
    '-q',
    '-a_ullr',
    '0',
    '0',
    '5424',
    '-5424',
    '-a_srs',
    'EPSG:3857',
    '-a_nodata',
    '32767',
    cog,
    plain,
  ]);
  psql(
    execFileSync('raster2pgsql', ['-t', '256x256', '-Y', plain, 'loaded'], {
      maxBuffer: 2 ** 29,
      stdio: ['ignore', 'pipe', 'ignore'],
    }),
  );
  psql(`CREATE TABLE tiles (rast raster, low float, high float, box geometry);
    ALTER TABLE tiles ALTER rast SET STORAGE EXTERNAL;
    INSERT INTO tiles SELECT ST_SetSRID(rast, 0), s.min, s.max, ST_SetSRID(ST_Envelope(rast), 0) FROM loaded, ST_SummaryStats(rast) s;
    ANALYZE tiles`);
  const query = `SELECT SUM((ST_SummaryStats(ST_Reclass(CASE WHEN box @ w THEN rast ELSE ST_Clip(rast, w) END,
    1, '[${low}-${high - 1}]:1', '8BUI', 0))).count)
    FROM tiles, ST_MakeEnvelope(${col}, ${-row - height}, ${col + width}, ${-row}) w WHERE box && w AND low < ${high} AND high >= ${low};\n`;
  // The second of two, since a new connection first loads PostGIS.
  const timer = () => Number(psql(`${query}\\timing on\n${query}`).match(/Time: ([\d.]+)/)[1]);
  return { answer: Number(psql(query)), timer, stop: database.remove };
}
