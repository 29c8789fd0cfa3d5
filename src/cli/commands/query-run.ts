import { createWriteStream } from 'node:fs';
import { readFile, rename, rm } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type { Command } from 'commander';
import { decodeText } from '../../config/text-file.js';
import { IsoquadError, messageOf } from '../../errors/errors.js';
import { type AnswerBody, toJson } from '../../query/answers/answer.js';
import { QueryEngine } from '../../query/engine.js';
import { settingsOf, withArchive } from '../context.js';
import { printableLines } from '../output.js';

/** GeoJSON itself, a file of it, or `-` for standard input. */
async function readGeometry(given: string): Promise<unknown> {
  if (given.trimStart().startsWith('{')) return given;
  try {
    const bytes = await (given === '-' ? buffer(process.stdin) : readFile(given));
    return JSON.parse(decodeText(bytes));
  } catch (error) {
    throw new IsoquadError(
      'usage',
      'bad-geometry',
      `--geometry ${given} cannot be read: ${messageOf(error)}. Give a GeoJSON file.`,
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

export async function runQuery(route: string, command: Command): Promise<void> {
  const { output, json: _, ...given } = command.opts<Record<string, string | undefined>>();
  const geometry = given.geometry && (await readGeometry(given.geometry));
  const settings = await settingsOf(command);
  await withArchive(settings, 'read', async ({ catalog, store }) => {
    // The time limit protects a server's other clients; here there are none.
    const limits = { ...settings.limits, querySeconds: Infinity };
    const engine = new QueryEngine({ scenes: catalog, store, cacheBytes: settings.cacheBytes, limits });
    const answer = await engine.answer(route, { ...given, geometry });
    if (output) return writeFileWhole(output, bodyOf(answer));
    if (process.stdout.isTTY && 'contentType' in answer && answer.contentType.startsWith('image/')) {
      throw new IsoquadError(
        'usage',
        'binary-output',
        'The answer is an image, which a terminal cannot show. Add --output FILE.',
      );
    }
    const body = bodyOf(answer);
    await pipeline(process.stdout.isTTY ? printableLines(body) : body, process.stdout, { end: false });
  });
}
