import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { openCatalog } from '../../src/catalog/catalog.js';
import { decodeManifest, encodeManifest, newStem, parseKey, tileKey } from '../../src/catalog/scenes/manifest.js';
import { scratch } from '../support/scratch.js';

const manifestOf = (layer, time, revision) => ({
  stem: newStem(layer, time),
  scene: { layer, time, revision, tiles: [{ bytes: 10 * revision }], complete: true },
  origin: { uri: 'a', pipeline: 'p', recipe: 'r' },
});

it('names the remedy for a damaged catalog', async () => {
  const damaged = join(scratch(), 'damaged.db');
  writeFileSync(damaged, 'not a database'.repeat(100));
  await expect(openCatalog(damaged)).rejects.toThrow(/verify --repair/);
});

it('notices any changed byte of a manifest that changes what it says', () => {
  const manifest = manifestOf('heat', Date.UTC(1969, 6, 20, 20, 17, 40, 5), 1);
  const bytes = encodeManifest(manifest);
  expect(decodeManifest(bytes, 'key')).toEqual(manifest);
  expect(parseKey(tileKey(manifest.stem, 3))).toEqual({
    stem: manifest.stem,
    layer: 'heat',
    time: manifest.scene.time,
  });
  for (let at = 0; at < bytes.length; at++) {
    expect(() =>
      decodeManifest(
        bytes.map((byte, index) => (index === at ? byte ^ 1 : byte)),
        'key',
      ),
    ).toThrow(/manifest key/);
  }
});
