import type { Command } from 'commander';
import { settingsOf } from '../terminal/context.js';

export function addRemoveCommand(program: Command): void {
  program
    .command('remove')
    .description("remove a layer's scenes; without --yes, only show which")
    .argument('<layer>', 'the name of the layer')
    .option('--from <time>', 'only scenes from this time on')
    .option('--to <time>', 'only scenes before this time')
    .option('--yes', 'really remove them')
    .option('--json', 'print JSON')
    .action(async (layer: string, flags: Record<string, unknown>, command: Command) => {
      await (await import('./remove-run.js')).runRemove(layer, flags, await settingsOf(command));
    });
}
