#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { PACKAGE } from '../config/version.js';
import { IsoquadError, isKind, outOfFileHandles } from '../errors/errors.js';
import { addGridCommand } from './commands/grid.js';
import { addInfoCommand } from './commands/info.js';
import { addIngestCommand } from './commands/ingest.js';
import { addInspectCommand } from './commands/inspect.js';
import { addLayersCommand } from './commands/layers.js';
import { addQueryCommand } from './commands/query.js';
import { addRemoveCommand } from './commands/remove.js';
import { addServingCommands } from './commands/serve.js';
import { addCompactCommand, addFailuresCommand, addValidateCommand, addVerifyCommand } from './commands/upkeep.js';
import { note } from './terminal/output.js';

const { version, description } = PACKAGE;

const program = new Command('isoquad')
  .description(description)
  .version(version)
  .option('--data <dir>', 'the folder of the embedded catalog and store (default: ./data)')
  .option('--store <location>', 'keep tiles in this folder or s3:// prefix')
  .option('--store-endpoint <url>', 'the S3 server of the store, if it is not AWS')
  .option('--store-region <name>', 'the region of the store')
  .option('--catalog <url>', 'keep the catalog in this postgres:// database')
  .option('--queue <url>', "send jobs to a cluster's workers through this redis:// server")
  .option('--config <file>', 'read settings from a YAML file')
  .configureHelp({ showGlobalOptions: true })
  // A mistyped flag is quoted with its value, which may be a URL with a password.
  .configureOutput({ outputError: (text, write) => write(text.replace(/:\/\/[^\s']*/g, '://...')) })
  .exitOverride();

// Each of these imports its work only when it runs, so that --help and small commands answer at once.
addServingCommands(program);
addIngestCommand(program);
addInfoCommand(program);
addGridCommand(program);
addQueryCommand(program);
addLayersCommand(program);
addInspectCommand(program);
addValidateCommand(program);
addVerifyCommand(program);
addFailuresCommand(program);
addRemoveCommand(program);
addCompactCommand(program);

// A reader such as `head` may leave early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') note(`error: standard output cannot be written (${error.code}).`);
  process.exit(error.code === 'EPIPE' ? undefined : 1);
});

// A terminal that has closed takes no more notes, and the work must still drain.
process.stderr.on('error', () => {});

try {
  await program.parseAsync();
} catch (thrown) {
  const error = outOfFileHandles(thrown) ?? thrown;
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else {
    // Only a fault of our own needs a stack: the system's errors name their call and path.
    const expected = error instanceof IsoquadError || (error instanceof Error && 'syscall' in error);
    const text = `error: ${expected ? error.message : ((error as Error)?.stack ?? error)}`;
    // A stack has several lines, and so has a list of faulty pipelines. Any other line break is part of a name.
    const hasLines = !expected || (error as IsoquadError).code === 'bad-pipeline';
    for (const line of hasLines ? text.split('\n') : [text]) note(line);
    process.exitCode = isKind(error, 'usage') ? 2 : 1;
  }
}
