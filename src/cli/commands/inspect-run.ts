import { statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { Command } from 'commander';
import { coveringSide } from '../../bmmq/morton.js';
import type { Tree } from '../../bmmq/tile-file.js';
import { verifyTile } from '../../bmmq/tile-pages.js';
import { IsoquadError } from '../../errors/errors.js';
import { ByteSource } from '../../formats/common/byte-source.js';
import { toJson } from '../../query/answers/output/json.js';
import { readParameters } from '../../query/language/parameters.js';
import { numberIn, time } from '../../query/language/readers.js';
import { latestScene } from '../../query/plan/scenes/lookup.js';
import { printed, valueFunction } from '../../raster/scale.js';
import { settingsOf, withArchive } from '../terminal/context.js';
import { printable, printTable } from '../terminal/output.js';

interface Node {
  node: number;
  col: number;
  row: number;
  size: number;
  minB: number;
  maxB: number;
  firstChild: number;
}

interface Description {
  header: Record<string, unknown>;
  nodes: Node[];
}

function listNodes({ minB, maxB, firstChild }: Tree, root: number[], count: number): Node[] {
  const squares = [root];
  const nodes: Node[] = [];
  for (let node = 0; node < Math.min(count, minB.length); node++) {
    const [col, row, size] = squares[node];
    nodes.push({ node, col, row, size, minB: minB[node], maxB: maxB[node], firstChild: firstChild[node] });
    for (let i = 0; firstChild[node] >= 0 && i < 4; i++)
      squares.push([col + ((i & 1) * size) / 2, row + ((i >> 1) * size) / 2, size / 2]);
  }
  return nodes;
}

function describe(file: string, bytes: Uint8Array, count: number): Description {
  const { version, window, scale, leafSize, edges, valid, least, greatest, tree, headBytes } = verifyTile(bytes, file);
  const value = (stored: number): number => printed(valueFunction(scale)(stored), scale.valueType);
  const [min = null, max = null] = valid > 0 ? [least, greatest].map(value).sort((a, b) => a - b) : [];
  const header = {
    file,
    version,
    bytes: bytes.length,
    headBytes,
    ...window,
    ...scale,
    valid,
    min,
    max,
    leafSize,
  };
  return {
    header: { ...header, nodeCount: tree.minB.length, binEdges: Array.from(edges, value) },
    nodes: listNodes(tree, [window.col, window.row, coveringSide(window.width, window.height)], count),
  };
}

/** A file called `.bmmq` that begins otherwise is a damaged tile. Any other such file was meant for `info`. */
function checkIsTile(path: string): void {
  const source = new ByteSource(path);
  const head = source.readUpTo(0, 4).toString('latin1');
  source.close();
  if (head === 'BMMQ' || path.endsWith('.bmmq')) return;
  const message = `${path} is not a tile file of isoquad's own. To see what a raster holds, run: isoquad info ${path}`;
  throw new IsoquadError('usage', 'not-a-tile', message);
}

async function describeLayer(
  layer: string,
  at: number | undefined,
  count: number,
  command: Command,
): Promise<Description[]> {
  return withArchive(await settingsOf(command), 'read', async ({ catalog, store }) => {
    await latestScene(catalog, layer);
    const scene = await catalog.sceneAt(layer, at);
    if (!scene)
      throw new IsoquadError(
        'not-found',
        'missing-scene',
        `${layer} has no scene at or before --time. Give a later one.`,
      );
    const tiles: Description[] = [];
    for (const tile of scene.tiles) {
      if (tile)
        tiles.push(describe(tile.key, (await store.read(tile.key, [{ offset: 0, length: tile.bytes }]))[0], count));
    }
    return tiles;
  });
}

export async function runInspect(target: string, command: Command): Promise<void> {
  const { json, nodes, ...given } = command.opts();
  const known = { time: [time, ''], nodes: [numberIn(0, Infinity, 'integer'), ''] } as const;
  const options = readParameters(known, { ...given, nodes: nodes === 'all' ? undefined : nodes });
  const count = options.nodes ?? Infinity;
  const isFile = statSync(target, { throwIfNoEntry: false })?.isFile();
  if (!isFile && !/^\w+$/.test(target))
    throw new IsoquadError('usage', 'no-such-file', `${target} is not a file. Give a tile file or a layer's name.`);
  if (isFile) checkIsTile(target);
  const tiles = isFile
    ? [describe(target, await readFile(target), count)]
    : await describeLayer(target, options.time, count, command);
  if (json) {
    process.stdout.write(`${toJson({ tiles: tiles.map(({ header, nodes }) => ({ ...header, nodes })) })}\n`);
    return;
  }
  for (const [i, { header, nodes }] of tiles.entries()) {
    const lines = Object.entries(header).map(
      ([name, value]) => `${name.padEnd(12)}${printable(typeof value === 'object' ? toJson(value) : `${value}`)}\n`,
    );
    process.stdout.write(`${i > 0 ? '\n' : ''}${lines.join('')}\n`);
    printTable(['NODE', 'COL', 'ROW', 'SIZE', 'MINB', 'MAXB', 'FIRSTCHILD'], nodes.map(Object.values));
  }
}
