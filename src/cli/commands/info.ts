import type { Command } from 'commander';

/** The flags of `ingest` that choose objects or shape the index, and so change nothing that `info` shows. */
const NOT_FOR_INFO = /^--(bins|keep|leaf|mosaic|bounds|parts|match|from|to|workers|force)$/;

/** Call after `addIngestCommand`, whose flags it shares. */
export function addInfoCommand(program: Command): void {
  const info = program
    .command('info')
    .description('show the layers, times and place that ingest would make of a file, and the flags that it needs')
    .argument('<file>', 'a raster file, or the URL of one')
    .action(async (file: string, flags: Record<string, unknown>, command: Command) =>
      (await import('./info-run.js')).runInfo(file, flags, command),
    );
  for (const option of program.commands.find((command) => command.name() === 'ingest')?.options ?? []) {
    if (!NOT_FOR_INFO.test(option.long ?? '')) info.addOption(option);
  }
}
