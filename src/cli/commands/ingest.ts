import type { Command } from 'commander';
import { settingsOf } from '../terminal/context.js';

const gather = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function addIngestCommand(program: Command): void {
  program
    .command('ingest')
    .description('index files, folders or S3 prefixes once')
    .argument(
      '<location...>',
      'a file, its https:// URL, or a folder or s3:// URL that may hold {year}, {month}, {day}, {doy} and {hour}',
    )
    .option('--layer <name>', 'the name of the layer, or the prefix of several')
    .option('--variable <name>', 'only this NetCDF variable or GRIB parameter')
    .option('--band <number>', 'only this GeoTIFF band or GRIB field, counted from 1')
    .option('--level <level>', 'only the GRIB fields at this level, such as 500hpa or 2m')
    .option('--select <dim=index>', 'an index along a further dimension; may be repeated', gather)
    .option('--bbox <w,s,e,n>', 'keep only the window that covers this box, in degrees')
    .option('--time <time>', "the scene's time in ISO 8601, in place of the file's")
    .option('--time-pattern <pattern>', 'read times from names, such as _{year}{month}{day}T{hour}{minute}')
    .option('--bins <count|edges>', 'a number of quantile bins, or edges such as 200,225,241')
    .option('--keep <values|bins>', 'with "bins", store bin numbers in place of values')
    .option('--leaf <block|cell>', "the tree's leaves; cells make a far larger index")
    .option(
      '--calibration <auto|clip|radiance>',
      'for ABI L1b: temperature or reflectance; clip keeps the coldest cells',
    )
    .option('--nodata <number>', 'a further stored number that means nodata')
    .option('--crs <crs>', "replace the file's CRS: EPSG:N, a PROJ string or WKT")
    .option('--mosaic', 'join the objects of one time into one scene')
    .option('--bounds <w,s,e,n>', "the mosaic's extent, in the files' coordinates")
    .option('--parts <count>', 'how many objects make a whole mosaic')
    .option('--match <glob>', 'only objects with such a name; may be repeated', gather)
    .option('--from <time>', 'only scans from this time on')
    .option('--to <time>', 'only scans before this time')
    .option('--workers <count>', 'threads that decode and build (default: one a core, up to 8)')
    .option('--endpoint <url>', 'the S3 server of the source, if it is not AWS')
    .option('--region <name>', 'the region of the source')
    .option('--anonymous', 'read a public bucket without credentials')
    .option('--requester-pays', 'agree to pay for reading a requester-pays bucket')
    .option('--force', 'read objects again even if they have not changed')
    .option('--json', 'print JSON')
    .action(async (locations: string[], flags: Record<string, unknown>, command: Command) => {
      const [settings, { Pool }] = await Promise.all([
        settingsOf(command),
        import('../../pipeline/threads/pool.js'),
        // SQLite's driver asks for a report on the process as it loads, and would wait for every worker to make one.
        import('../../archive/archive.js'),
      ]);
      // The workers load their code while this thread loads the rest and opens the catalog.
      const pool = new Pool(settings.workers);
      try {
        await (await import('../ingest/run.js')).runIngest(locations, flags, settings, pool);
      } finally {
        await pool.close();
      }
    });
}
