// What is stored: the answers about layers and scenes, which read only the catalog.

import type { Layer, ListedScene } from '../../api/listings.js';
import type { LayerSummary, Scene, SceneIndex } from '../../catalog/scenes/scene.js';
import { formatTime } from '../../config/time.js';
import { crsName } from '../../raster/grid.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import { type GivenParameters, readParameters, SCENE_PARAMETERS } from '../language/parameters.js';
import { latestScene } from '../plan/scenes/lookup.js';
import { shown } from './output/answer.js';
import { readCursor, writeCursor } from './output/cursor.js';
import { sceneBbox, sceneOutline } from './regions/scene-footprint.js';

function extremes(scene: Scene): { min: number | null; max: number | null } {
  const [min, max] = [scene.min, scene.max].map((text) =>
    scene.valid > 0 && !scene.scale.edges ? shown(Number(text), scene) : null,
  );
  return { min, max };
}

function describeLayer({ name, sceneCount, earliest, latest }: LayerSummary): Layer {
  return {
    name,
    units: latest.units ?? null,
    description: latest.description ?? null,
    sceneCount,
    earliest: formatTime(earliest),
    latest: formatTime(latest.time),
    width: latest.grid.width,
    height: latest.grid.height,
    valueType: latest.scale.valueType,
    ...extremes(latest),
    ...(latest.scale.edges && { edges: latest.scale.edges }),
    ...(latest.classes && { classes: latest.classes }),
  };
}

export async function listLayers(index: SceneIndex): Promise<Layer[]> {
  return (await index.layers()).map(describeLayer);
}

/** One of the layers that `index` has just listed; an error that suggests a name if there is no such layer. */
export async function layerNamed(index: SceneIndex, layers: LayerSummary[], name: string): Promise<LayerSummary> {
  const summary = layers.find((layer) => layer.name === name);
  if (summary) return summary;
  // Its first scene may have come since.
  const latest = await latestScene(index, name);
  return { name, sceneCount: 1, earliest: latest.time, latest };
}

export async function findLayer(index: SceneIndex, name: string): Promise<Layer> {
  return describeLayer(await layerNamed(index, await index.layers(), name));
}

export function describeScene(scene: Scene, footprint?: ListedScene['footprint']): ListedScene {
  const { grid, valid, revision, sources, complete } = scene;
  return {
    time: formatTime(scene.time),
    width: grid.width,
    height: grid.height,
    valid,
    ...extremes(scene),
    units: scene.units ?? null,
    bbox: sceneBbox(grid),
    ...(footprint !== undefined && { footprint }),
    crs: grid.crs ? crsName(grid.crs) : null,
    revision,
    sources,
    complete,
  };
}

export async function listScenes(run: QueryRun, layer: string, given: GivenParameters): Promise<object> {
  const query = readParameters(SCENE_PARAMETERS, given);
  const limit = run.pageSize(query.limit, 1000);
  const route = `scenes of ${layer}`;
  const to = readCursor(route, query, 1)?.marks[0] ?? query.to;
  await latestScene(run.scenes, layer);
  const scenes: ListedScene[] = [];
  let last = to;
  // In short steps, since the embedded catalog answers on this thread.
  for (;;) {
    const wanted = Math.min(200, limit + 1 - scenes.length);
    const batch = await run.scenes.scenes(layer, { from: query.from, to: last, order: 'desc', limit: wanted });
    for (const scene of batch) {
      if (scenes.length === limit) return { scenes, next: writeCursor(route, query, [last as number]) };
      scenes.push(describeScene(scene, query.footprints ? await sceneOutline(run, scene.grid) : undefined));
      last = scene.time;
      if (run.due) await run.pause();
    }
    if (batch.length < wanted) return { scenes, next: null };
  }
}
