import type { Command } from 'commander';

export function addInspectCommand(program: Command): void {
  program
    .command('inspect')
    .description("check a tile file and show its header and nodes, or those of a layer's tiles")
    .argument('<file|layer>', 'a tile file, or the name of a layer')
    .option('--time <time>', "the layer's newest scene at or before this time (default: the newest)")
    .option('--nodes <count|all>', 'how many nodes to show, from the root down', '21')
    .option('--json', 'print JSON')
    .action(async (target: string, _, command: Command) =>
      (await import('./inspect-run.js')).runInspect(target, command),
    );
}
