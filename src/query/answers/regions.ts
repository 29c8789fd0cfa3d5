import type { RegionProperties } from '../../api/answers.js';
import { groundArea } from '../../raster/area.js';
import type { Point } from '../../raster/grid.js';
import { locatorOf } from '../../raster/locator.js';
import type { QueryRun } from '../evaluator/query-run.js';
import type { QueryOf } from '../language/parameters.js';
import { needLocator } from '../places/grid-match.js';
import { writeGeometry } from '../regions/geography.js';
import { findRegions, measure, type Region, regionArea } from '../regions/measures.js';
import { Outlines } from '../regions/outlines.js';
import { Runs } from '../regions/runs.js';
import {
  type AnswerBody,
  CONTENT_TYPES,
  provenance,
  roundDegrees,
  roundLongitude,
  scenesOf,
  select,
  shown,
  toJson,
} from './answer.js';
import { meanOf, roundArea } from './summary.js';
import { TextBuffer } from './text-buffer.js';

export async function regions(run: QueryRun, query: QueryOf<'regions'>): Promise<AnswerBody> {
  const { connectivity = 8, minAreaKm2 } = query;
  const limit = run.pageSize(query.limit, 1000);
  const selection = await select(run, query);
  const { scene } = selection.view;
  const locator = minAreaKm2 ? needLocator(selection.base, 'minAreaKm2') : locatorOf(selection.grid);
  const area = locator && groundArea(locator);

  const runs = await Runs.of(selection);
  const found = await findRegions(run, runs, connectivity);
  const listed: Region[] = [];
  let total = minAreaKm2 ? 0 : found.count;
  for (let rank = 0; rank < found.count && (minAreaKm2 || rank < limit); rank++) {
    const region = found.at(rank);
    if (rank % 64 === 0 && run.due) await run.pause();
    if (minAreaKm2 && area) {
      if ((await regionArea(run, runs, region, area, minAreaKm2)) < minAreaKm2) continue;
      total++;
    }
    if (listed.length < limit) listed.push(region);
  }

  async function properties(region: Region): Promise<RegionProperties> {
    const measures = measure(runs, region);
    const centre: Point = { x: 0, y: 0 };
    const [min, max] = [measures.min, measures.max].map((value) => (measures.count > 0 ? shown(value, scene) : null));
    return {
      cells: region.cells,
      areaKm2: area ? roundArea(await regionArea(run, runs, region, area)) : null,
      centroid: locator?.toLonLat(measures.col, measures.row, centre)
        ? [roundLongitude(centre.x), roundDegrees(centre.y)]
        : null,
      ...(!scene.scale.edges && { min, max, mean: meanOf(measures) }),
      window: measures.window,
    };
  }

  async function* body(): AsyncGenerator<Uint8Array> {
    const outlines =
      locator && query.outlines !== false && listed.length > 0 ? await Outlines.of(run, runs) : undefined;
    const out = new TextBuffer();
    out.ascii(`{"type":"FeatureCollection","total":${total},"features":[`);
    for (const [rank, region] of listed.entries()) {
      const described = await properties(region);
      out.ascii(
        `${rank > 0 ? ',' : ''}{"type":"Feature","id":${rank + 1},"properties":${toJson(described)},"geometry":`,
      );
      // A region wholly in space has no area and no outline.
      if (locator && outlines && described.areaKm2)
        await writeGeometry(run, out, locator, await outlines.trace(run, region.members), 1);
      else out.ascii('null');
      out.ascii('}');
      if (out.isFull) yield out.take();
      if (run.due) await run.pause();
    }
    out.ascii(`],${toJson(provenance(run, scenesOf(selection), query)).slice(1)}`);
    yield out.take();
  }
  return { contentType: CONTENT_TYPES.geojson, body: body() };
}
