import { type Command, Option } from 'commander';
import { kebabCase } from '../../config/entry.js';
import { GRID_KEYS, GRID_OPTIONS } from '../../config/grid-options.js';
import { settingsOf } from '../terminal/context.js';

export function addGridCommand(program: Command): void {
  const grid = program
    .command('grid')
    .description('interpolate a table of stations to a GeoTIFF, a layer or basin means')
    .argument('<points>', 'a CSV or GeoJSON file');
  for (const key of GRID_KEYS) {
    const { placeholder, help } = GRID_OPTIONS[key];
    const option = new Option(`--${kebabCase(key)} <${placeholder}>`, help);
    grid.addOption(
      key === 'select' ? option.argParser((value, earlier: string[] = []) => [...earlier, value]) : option,
    );
  }
  grid
    .option('--time <time>', "the scene's time in ISO 8601 (default: when the file was changed)")
    .option('--output <file>', 'write a GeoTIFF; kriging adds its variance as band 2')
    .option('--basins <file>', 'report the kriged mean and standard error of each GeoJSON polygon')
    .option('--cross-validate', 'report the error of estimating each station from the others')
    .option('--workers <count>', 'the most threads to use (default: one a core, up to 8)')
    .option('--json', 'print JSON')
    .action(async (points: string, flags: Record<string, unknown>, command: Command) => {
      const [settings, { runGrid }] = await Promise.all([settingsOf(command), import('../grid/run.js')]);
      await runGrid(points, flags, settings);
    });
}
