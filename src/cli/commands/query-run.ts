import { createWriteStream } from 'node:fs';
import { readFile, rename, rm } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import { decodeText } from '../../config/text-file.js';
import { IsoquadError, messageOf } from '../../errors/errors.js';
import { type AnswerBody, CONTENT_TYPES } from '../../query/answers/output/answer.js';
import { noticesOf } from '../../query/answers/output/headers.js';
import { toJson } from '../../query/answers/output/json.js';
import { QueryEngine } from '../../query/engine.js';
import { settingsOf, withArchive } from '../terminal/context.js';
import { printableLines } from '../terminal/output.js';
import { Progress } from '../terminal/progress.js';

/** How other files of zones begin. */
const OTHER_VECTORS = [
  ['a shapefile', '\0\0\x27\x0a'],
  ['a ZIP archive, perhaps of a shapefile', 'PK\x03\x04'],
  ['a GeoPackage', 'SQLite format 3'],
  ['KML or GML', '<?xml'],
];

/** GeoJSON itself, a file of it, or `-` for standard input. */
async function readGeometry(given: string): Promise<unknown> {
  if (given.trimStart().startsWith('{')) return given;
  const convert = `Convert it to GeoJSON with: ogr2ogr -t_srs EPSG:4326 zones.geojson ${given}`;
  try {
    const bytes = await (given === '-' ? buffer(process.stdin) : readFile(given));
    const kind = OTHER_VECTORS.find(([, start]) => bytes.toString('latin1', 0, 16).startsWith(start))?.[0];
    if (kind) throw new IsoquadError('usage', 'bad-geometry', `--geometry ${given} is ${kind}. ${convert}`);
    return JSON.parse(decodeText(bytes));
  } catch (error) {
    if (error instanceof IsoquadError) throw error;
    // The parser's own message quotes the file, which may be binary.
    const cause = error instanceof SyntaxError ? 'it is not JSON' : messageOf(error);
    throw new IsoquadError(
      'usage',
      'bad-geometry',
      `--geometry ${given} cannot be read: ${cause}. Give a GeoJSON file.`,
    );
  }
}

async function* bodyOf(answer: AnswerBody): AsyncGenerator<Uint8Array> {
  if ('json' in answer) yield Buffer.from(toJson(answer.json));
  else yield* answer.body;
  if ('json' in answer || /[/+]json/.test(answer.contentType)) yield Buffer.from('\n');
}

/** A query that fails leaves neither half a file nor a hole where an older one was. */
async function writeFileWhole(path: string, body: AsyncIterable<Uint8Array>): Promise<void> {
  if (path.startsWith('/dev/')) return pipeline(body, createWriteStream(path));
  const partial = `${path}.${process.pid}.partial`;
  try {
    await pipeline(body, createWriteStream(partial));
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
}

async function print(answer: AnswerBody): Promise<void> {
  const { isTTY } = process.stdout;
  if (isTTY && 'contentType' in answer && !/json|^text\//.test(answer.contentType)) {
    const message = 'The answer is a binary file, which a terminal cannot show. Add --output FILE.';
    throw new IsoquadError('usage', 'binary-output', message);
  }
  const body = bodyOf(answer);
  await pipeline(isTTY ? printableLines(body) : body, process.stdout, { end: false });
}

export async function runQuery(route: string, command: Command): Promise<void> {
  const { output, json: _, queryThreads: __, ...given } = command.opts<Record<string, string | undefined>>();
  const geometry = given.geometry && (await readGeometry(given.geometry));
  const settings = await settingsOf(command);
  await withArchive(settings, 'read', async (archive) => {
    // The time limit protects a server's other clients; here there are none.
    const engine = QueryEngine.over(archive, { ...settings, limits: { ...settings.limits, querySeconds: Infinity } });
    let share: number | undefined;
    const bar = new Progress(() => (share === undefined ? undefined : { share, text: `${Math.floor(100 * share)}%` }));
    const onProgress = (done: number, total: number): void => {
      share = done / total;
    };
    try {
      const answer = await engine.answer(route, { ...given, geometry }, { onProgress });
      // The bar would be drawn into the lines of an answer that goes to the same terminal.
      if (!output && process.stdout.isTTY) bar.close();
      await (output ? writeFileWhole(output, bodyOf(answer)) : print(answer));
      // JSON says the same in its own members.
      if (!('json' in answer) && answer.contentType !== CONTENT_TYPES.json)
        for (const notice of noticesOf(answer)) bar.note(notice);
    } finally {
      bar.close();
      await engine.close();
    }
  });
}
