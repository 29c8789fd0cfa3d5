import type { Command } from 'commander';
import { Option } from 'commander';
import { kebabCase } from '../../config/entry.js';
import { type Parameter, ROUTES } from '../../query/language/parameters.js';

export function addQueryCommand(program: Command): void {
  const query = program
    .command('query')
    .description('answer a query without a server; the body goes to standard output');
  for (const [route, { summary, parameters }] of Object.entries(ROUTES)) {
    const command = query.command(route).description(summary[0].toLowerCase() + summary.slice(1));
    const table: Record<string, Parameter> = parameters;
    for (const [name, [{ schema }, description]] of Object.entries(table)) {
      const value =
        schema.type === 'boolean'
          ? '[true|false]'
          : name === 'geometry'
            ? '<json|file>'
            : `<${(schema.enum as string[] | undefined)?.join('|') ?? 'value'}>`;
      command.option(`--${kebabCase(name)} ${value}`, description);
      // The parameter's own spelling works too.
      if (kebabCase(name) !== name) command.addOption(new Option(`--${name} ${value}`).hideHelp());
    }
    command.option('--output <file>', 'write the body to this file');
    command.option('--query-threads <count>', 'threads for a long query (default: one a core, up to 8)');
    // The body is JSON already, but scripts pass --json to every command.
    command.addOption(new Option('--json').hideHelp());
    command.action(async () => (await import('./query-run.js')).runQuery(route, command));
  }
}
