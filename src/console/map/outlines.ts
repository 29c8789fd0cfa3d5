// Land, coasts and borders, from atlases that are drawn on a sphere and so run straight through the antimeridian.
import { feature, mesh } from 'topojson-client';

export type Atlas = Parameters<typeof mesh>[0];
type Shapes = NonNullable<Parameters<typeof mesh>[1]>;
type Path = number[][];

const isOnSeam = ([lon]: number[]): boolean => Math.abs(lon) > 179.999;

/** Splits a line where it crosses the antimeridian, and drops what runs along it or round the pole. */
function cut(line: Path): Path[] {
  const parts: Path[] = [[line[0]]];
  for (let i = 1; i < line.length; i++) {
    const [from, to] = [line[i - 1], line[i]];
    const seam = 180 * Math.sign(from[0]);
    if ((isOnSeam(from) && isOnSeam(to)) || to[1] < -85) parts.push([to]);
    else if (Math.abs(to[0] - from[0]) <= 180) parts[parts.length - 1].push(to);
    else {
      const lat = from[1] + ((to[1] - from[1]) * (seam - from[0])) / (to[0] + 2 * seam - from[0]);
      parts[parts.length - 1].push([seam, lat]);
      parts.push([[-seam, lat], to]);
    }
  }
  return parts.filter((part) => part.length > 1);
}

/** A ring without jumps in longitude. One that goes round the world is closed through the south pole. */
function unwrapped(ring: Path): Path {
  let previous = ring[0][0];
  const path = ring.map(([lon, lat]) => {
    previous = lon + 360 * Math.round((previous - lon) / 360);
    return [previous, lat];
  });
  return Math.abs(previous - ring[0][0]) < 180 ? path : [...path, [previous, -90], [ring[0][0], -90], path[0]];
}

/** The edges that two shapes share, or those that belong to only one. */
export function edges(atlas: Atlas, name: string, isShared: boolean): Path[] {
  return mesh(atlas, atlas.objects[name] as Shapes, (a, b) => (a !== b) === isShared).coordinates.flatMap(cut);
}

/** Polygons to fill. One that passes the antimeridian comes once for each side. */
export function land(atlas: Atlas): Path[][] {
  const { features } = feature(atlas, atlas.objects.land) as unknown as {
    features: { geometry: { coordinates: Path[][] } }[];
  };
  return features[0].geometry.coordinates.flatMap((polygon) => {
    const rings = polygon.map(unwrapped);
    const lons = rings.flat().map(([lon]) => lon);
    const turns = [
      0,
      ...(lons.some((lon) => lon > 180) ? [-360] : []),
      ...(lons.some((lon) => lon < -180) ? [360] : []),
    ];
    return turns.map((turn) => rings.map((ring) => ring.map(([lon, lat]) => [lon + turn, lat])));
  });
}
