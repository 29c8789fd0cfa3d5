import type { Command } from 'commander';
import { settingsOf } from '../terminal/context.js';

function serving(program: Command, name: string, description: string, port = '8080; 0 picks a free one'): Command {
  return program
    .command(name)
    .description(description)
    .option('--port <number>', `the port to listen on (default: ${port})`)
    .option('--host <address>', 'the address to listen on (default: 127.0.0.1)')
    .option('--public', 'allow another --host without ISOQUAD_TOKEN')
    .option('--cors <origins>', 'the web origins that may call the API, separated by commas')
    .option('--allowed-hosts <names>', 'further host names to answer to without a token, separated by commas')
    .option('--cache <size>', 'memory for tiles (default: 512MiB)')
    .option('--query-threads <count>', 'threads that answer queries (default: one a core, up to 8)')
    .option('--log-level <level>', 'debug, info, warn, error or silent');
}

export function addServingCommands(program: Command): void {
  const workers = ['--workers <count>', 'threads that decode and build (default: one a core, up to 8)'] as const;
  serving(program, 'run', 'watch the sources of pipelines, and serve')
    .argument('<pipeline...>', 'pipeline files')
    .option('--console-url <url>', 'where people open the console, for the links in alerts')
    .option(...workers)
    .action(async (files: string[], _: unknown, command: Command) => {
      await (await import('../service/run.js')).runPipelines(files, await settingsOf(command));
    });
  serving(program, 'serve', 'serve what is stored, and what other processes add').action(
    async (_: unknown, command: Command) => {
      await (await import('../service/service.js')).runService(await settingsOf(command));
    },
  );
  serving(program, 'worker', "do the jobs of a cluster's --queue, and serve metrics and probes", 'a free one')
    .option(...workers)
    .action(async (_: unknown, command: Command) => {
      await (await import('../service/worker.js')).serveWorker(await settingsOf(command, 0));
    });
  serving(program, 'demo', 'run on a simulated satellite feed')
    .option(...workers)
    .action(async (_: unknown, command: Command) => {
      await (await import('../service/demo.js')).runDemo(await settingsOf(command));
    });
}
