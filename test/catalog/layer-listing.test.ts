import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { openCatalog } from '../../src/catalog/catalog.js';
import { newStem } from '../../src/catalog/scenes/manifest.js';
import { scratch } from '../support/scratch.js';

it('lists what another process has changed, in few layers or in many, and reads only those again', async () => {
  const path = join(scratch(), 'catalog.db');
  const [writer, reader] = [await openCatalog(path), await openCatalog(path)];
  onTestFinished(() => Promise.all([writer.close(), reader.close()]));
  async function publish(layer, time, revision = 1) {
    const scene = { layer, time, revision, tiles: [], complete: true };
    const manifest = {
      stem: newStem(layer, time),
      scene,
      origin: { uri: 'a', pipeline: 'p', recipe: 'r', work: 'w', seen: 0 },
    };
    await writer.revisions.commit(manifest, 'recovery');
    return manifest;
  }
  const rowsOf = (layers) =>
    layers.map(({ name, sceneCount, earliest, latest }) => [name, sceneCount, earliest, latest.time, latest.revision]);

  const names = Array.from({ length: 60 }, (_, i) => `layer_${10 + i}`);
  const manifests = [];
  expect(await reader.layers()).toEqual([]);
  for (const name of names) manifests.push(await publish(name, 5));
  const before = await reader.layers();
  expect(rowsOf(before)).toEqual(names.map((name) => [name, 1, 5, 5, 1]));

  await publish(names[0], 5, 2);
  await publish(names[1], 4);
  await publish(names[2], 6);
  await writer.revisions.expire([manifests[3]], 'p');
  const after = await reader.layers();
  expect(rowsOf(after).slice(0, 4)).toEqual([
    [names[0], 1, 5, 5, 2],
    [names[1], 2, 4, 5, 1],
    [names[2], 2, 5, 6, 1],
    [names[4], 1, 5, 5, 1],
  ]);
  expect(after.filter((layer) => before.includes(layer))).toHaveLength(56);
});
