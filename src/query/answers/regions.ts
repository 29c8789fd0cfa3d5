import { locatorOf } from '../../raster/locator.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import type { QueryOf } from '../language/parameters.js';
import { type AnswerBody, CONTENT_TYPES, provenance, select } from './output/answer.js';
import { truncated } from './output/headers.js';
import { toJson } from './output/json.js';
import { TextBuffer } from './output/text-buffer.js';
import { etagOf } from './output/used-scenes.js';
import { findRegions } from './regions/find.js';
import { Geometries } from './regions/geometries.js';
import { describeRegion } from './regions/measures.js';

export async function regions(run: QueryRun, query: QueryOf<'regions'>): Promise<AnswerBody> {
  const limit = run.pageSize(query.limit, 1000);
  const selection = await select(run, query);
  const locator = locatorOf(selection.grid);
  const found = await findRegions(selection, { ...query, limit });
  const { count, total, measures } = found;
  const geometries = locator && query.outlines !== false ? await Geometries.of(run, found, locator) : undefined;

  async function* body(): AsyncGenerator<Uint8Array> {
    const out = new TextBuffer();
    out.ascii(`{"type":"FeatureCollection","total":${total},"features":[`);
    for (let rank = 0; rank < count; rank++) {
      const properties = describeRegion(measures, rank, selection.plan.value, locator);
      out.ascii(rank > 0 ? ',{"type":"Feature","id":' : '{"type":"Feature","id":');
      out.integer(rank + 1);
      out.ascii(',"properties":');
      // Only a region with an infinite value needs the slower way, and its mean is never finite.
      out.ascii(Number.isFinite(properties.mean) ? JSON.stringify(properties) : toJson(properties));
      out.ascii(',"geometry":');
      if (geometries) yield* geometries.write(out, rank);
      out.ascii(geometries ? '}' : 'null}');
      if (out.isFull) yield out.take();
      if (run.due) await run.pause();
    }
    out.text(`],${toJson(provenance(run, selection.plan, query)).slice(1)}`);
    yield out.take();
  }
  return {
    contentType: CONTENT_TYPES.geojson,
    body: body(),
    etag: etagOf(run, 'regions', query),
    headers: total > count ? truncated({ total }) : undefined,
  };
}
