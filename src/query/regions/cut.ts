// Polygon clipping, for outlines that cross the antimeridian or fold at the limb. Large ones run this in a thread.
import clipping, { type MultiPolygon, type Polygon, type Ring } from 'polygon-clipping';

/** The inside of a ring whose longitudes run on past ±180, cut there and brought back into range. */
function withinWorld(ring: Ring): MultiPolygon {
  const turns = new Set(ring.map(([lon]) => Math.floor((lon + 180) / 360)));
  if (turns.size === 1 && turns.has(0)) return [[ring]];
  const world: Polygon = [
    [
      [-180, -90],
      [180, -90],
      [180, 90],
      [-180, 90],
    ],
  ];
  const shifted = (turn: number): Polygon => [
    ring.map(([lon, lat]) => [Math.round((lon - 360 * turn) * 1e7) / 1e7, lat]),
  ];
  const [least, most] = [Math.min(...turns), Math.max(...turns)];
  return Array.from({ length: most - least + 1 }, (_, i) => clipping.intersection(shifted(least + i), world)).flat();
}

/** Valid polygons within [-180, 180], wound as RFC 7946 asks. */
export default function cut(polygons: MultiPolygon): MultiPolygon {
  const solids = polygons.flatMap(([outer, ...holes]) => {
    const solid = withinWorld(outer);
    return holes.length > 0 && solid.length > 0 ? clipping.difference(solid, holes.flatMap(withinWorld)) : solid;
  });
  return solids.length > 0 ? clipping.union(solids) : [];
}
