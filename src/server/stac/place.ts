// Whether a scene's footprint meets the place that a search names.
import { booleanIntersects } from '@turf/boolean-intersects';
import type { Geometry } from 'geojson';
import type { Scene } from '../../catalog/scenes/scene.js';
import { describeScene } from '../../query/answers/listings.js';
import { badParameter } from '../../query/language/parameters.js';
import type { OutlineOf } from './outlines.js';
import { flatBox, type Search } from './parameters.js';

/** The test runs on the main thread, once for each different footprint. */
const MAX_POSITIONS = 10_000;
/** How deep each type's positions lie in its coordinates. */
const DEPTHS = new Map(
  Object.entries({ Point: 0, MultiPoint: 1, LineString: 1, MultiLineString: 2, Polygon: 2, MultiPolygon: 3 }),
);

function countPositions(nested: unknown, depth: number): number {
  if (!Array.isArray(nested) || nested.length === 0) return Number.NaN;
  if (depth === 0) return nested.length >= 2 && nested.every(Number.isFinite) ? 1 : Number.NaN;
  return nested.reduce((sum: number, inner) => sum + countPositions(inner, depth - 1), 0);
}

function checkGeometry(given: object): Geometry {
  const { type, geometries } = given as { type?: unknown; geometries?: unknown };
  const parts: { type?: string; coordinates?: unknown }[] =
    type === 'GeometryCollection' && Array.isArray(geometries) ? geometries : [given];
  const positions = parts.reduce((sum, part) => {
    const depth = DEPTHS.get(part?.type ?? '');
    return sum + (depth === undefined ? Number.NaN : countPositions(part.coordinates, depth));
  }, 0);
  if (!(positions > 0))
    throw badParameter('intersects is not a GeoJSON geometry. Give one, such as a Polygon or a Point.');
  if (positions > MAX_POSITIONS)
    throw badParameter(
      `intersects has ${positions} positions and the limit is ${MAX_POSITIONS}. Simplify it, or give bbox.`,
    );
  return given as Geometry;
}

function boxGeometry([west, south, east, north]: number[]): Geometry {
  const spans =
    west <= east
      ? [[west, east]]
      : [
          [west, 180],
          [-180, east],
        ];
  const coordinates = spans.map(([w, e]) => [
    [
      [w, south],
      [e, south],
      [e, north],
      [w, north],
      [w, south],
    ],
  ]);
  return { type: 'MultiPolygon', coordinates };
}

/** Undefined if the search names no place. */
export function placeTest(
  { bbox, intersects }: Search,
  outlineOf: OutlineOf,
): ((scene: Scene) => Promise<boolean>) | undefined {
  if (bbox && intersects) throw badParameter('bbox and intersects are both given. Give one of them.');
  const place = bbox ? boxGeometry(flatBox(bbox)) : intersects && checkGeometry(intersects);
  if (!place) return undefined;
  const meets = (geometry: Geometry | null): boolean => {
    try {
      return geometry !== null && booleanIntersects(geometry, place);
    } catch {
      throw badParameter('intersects is not a valid geometry. Close each ring, and give each line two positions.');
    }
  };
  const test = async (scene: Scene): Promise<boolean> => {
    const { bbox: bounds } = describeScene(scene);
    // An outline lies within its box, and takes far longer to make.
    return bounds !== null && meets(boxGeometry(bounds)) && meets(await outlineOf(scene));
  };
  const byGrid = new Map<string, Promise<boolean>>();
  return (scene) => {
    const key = JSON.stringify(scene.grid);
    if (!byGrid.has(key)) byGrid.set(key, test(scene));
    return byGrid.get(key) as Promise<boolean>;
  };
}
