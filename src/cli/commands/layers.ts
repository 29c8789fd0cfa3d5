import type { Command } from 'commander';
import { settingsOf, withArchive } from '../terminal/context.js';
import { formatBytes, note, printJson, printTable } from '../terminal/output.js';

export function addLayersCommand(program: Command): void {
  program
    .command('layers')
    .description('list the layers that are stored')
    .option('--json', 'print JSON')
    .action(async ({ json }: { json?: boolean }, command: Command) => {
      const settings = await settingsOf(command);
      const { listLayers } = await import('../../query/answers/listings.js');
      const [described, totals] = await withArchive(settings, 'read', ({ catalog }) =>
        Promise.all([listLayers(catalog), catalog.revisions.totals()]),
      );
      const bytes = new Map<string, number>();
      for (const total of totals) bytes.set(total.name, (bytes.get(total.name) ?? 0) + total.bytes);
      const layers = described.map((layer) => ({ ...layer, bytes: bytes.get(layer.name) ?? 0 }));
      if (json) return printJson({ layers });
      if (layers.length === 0) return note(`There are no layers in ${settings.data}. Add some with "isoquad ingest".`);
      printTable(
        ['LAYER', 'SCENES', 'LATEST', 'CELLS', 'UNITS', 'STORED'],
        layers.map(({ name, sceneCount, latest, width, height, units, bytes }) => [
          name,
          sceneCount,
          latest,
          `${width}x${height}`,
          units ?? '',
          formatBytes(bytes),
        ]),
      );
    });
}
