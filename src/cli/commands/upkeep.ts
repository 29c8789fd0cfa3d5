import type { Command } from 'commander';
import { settingsOf } from '../terminal/context.js';

export function addValidateCommand(program: Command): void {
  program
    .command('validate')
    .description('check pipeline files and settings, without touching a source')
    .argument('[pipeline...]', 'pipeline files')
    .option('--test-webhooks', "send each watch's webhook a message that is marked as a test")
    .action(async (files: string[], flags: { testWebhooks?: boolean }, command: Command) => {
      await (await import('./validate-run.js')).runValidate(files, await settingsOf(command), flags);
    });
}

export function addVerifyCommand(program: Command): void {
  program
    .command('verify')
    .description('check every checksum, and the catalog against the store')
    .option('--repair', 'restore the catalog from the store, withdraw damaged scenes and delete leftovers')
    .option('--dry-run', 'only show what a repair would do')
    .option('--force', 'let a repair withdraw more than a quarter of the scenes')
    .option('--json', 'print JSON')
    .action(async (flags: Record<string, boolean>, command: Command) => {
      await (await import('./verify-run.js')).runVerify(await settingsOf(command), flags);
    });
}

export function addFailuresCommand(program: Command): void {
  program
    .command('failures')
    .description('list the objects that were set aside or keep failing')
    .option('--retry', 'try them again')
    .option('--json', 'print JSON')
    .action(async (flags: { retry?: boolean; json?: boolean }, command: Command) => {
      await (await import('./failures-run.js')).runFailures(await settingsOf(command), flags);
    });
}

export function addCompactCommand(program: Command): void {
  program
    .command('compact')
    .description('rewrite the tiles of older releases in the present, smaller format')
    .argument('[layer...]', 'only these layers')
    .option('--from <time>', 'only scenes from this time on')
    .option('--to <time>', 'only scenes before this time')
    .option('--dry-run', 'only show what would be rewritten, and estimate its new size')
    .option('--workers <count>', 'threads that rewrite (default: one a core, up to 8)')
    .option('--json', 'print JSON')
    .action(async (layers: string[], flags: Record<string, unknown>, command: Command) => {
      await (await import('./compact-run.js')).runCompact(layers, flags, await settingsOf(command));
    });
}
