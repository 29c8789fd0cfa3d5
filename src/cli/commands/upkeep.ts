import type { Command } from 'commander';
import { settingsOf } from '../context.js';

export function addValidateCommand(program: Command): void {
  program
    .command('validate')
    .description('check pipeline files and settings, without touching a source')
    .argument('[pipeline...]', 'pipeline files')
    .action(async (files: string[], _: unknown, command: Command) => {
      const { limits } = await settingsOf(command);
      const pipelines = await (await import('../../pipeline/rules/definition.js')).loadPipelines(files);
      (await import('../../daemon/watches/definition.js')).readWatches(pipelines, limits);
      for (const [index, { pipeline }] of pipelines.entries())
        console.log(`${files[index]}: the pipeline ${pipeline} is valid.`);
      if (files.length === 0) console.log('The settings are valid.');
    });
}

export function addVerifyCommand(program: Command): void {
  program
    .command('verify')
    .description('check every checksum, and the catalog against the store')
    .option('--repair', 'rebuild the catalog from the store, and remove damaged scenes and leftovers')
    .option('--json', 'print JSON')
    .action(async (flags: { repair?: boolean; json?: boolean }, command: Command) => {
      await (await import('./verify-run.js')).runVerify(await settingsOf(command), flags);
    });
}

export function addFailuresCommand(program: Command): void {
  program
    .command('failures')
    .description('list the objects that were set aside')
    .option('--retry', 'try them again')
    .option('--json', 'print JSON')
    .action(async (flags: { retry?: boolean; json?: boolean }, command: Command) => {
      await (await import('./failures-run.js')).runFailures(await settingsOf(command), flags);
    });
}
