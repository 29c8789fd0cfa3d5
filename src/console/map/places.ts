// Between the API's places and the map's metres. A scene without positions lies with its longer side across the world.
import type { Coordinate } from 'ol/coordinate.js';
import type { Extent } from 'ol/extent.js';
import { fromLonLat, toLonLat } from 'ol/proj.js';
import type { Pair } from '../../api/answers.js';
import type { ListedScene } from '../../api/listings.js';
import type { State } from '../page/state.js';

export const WORLD = 2 * Math.PI * 6_378_137;

const cellSize = ({ width, height }: ListedScene): number => WORLD / Math.max(width, height);
const degrees = (value: number): number => Number(value.toFixed(5));

/** Past 180° where it crosses the antimeridian, so that it stays in one piece. */
export function bboxExtent([west, south, east, north]: number[]): Extent {
  const x = (lon: number): number => (lon / 360) * WORLD;
  return [x(west), fromLonLat([0, south])[1], x(east < west ? east + 360 : east), fromLonLat([0, north])[1]];
}

export function windowExtent([col, row, width, height]: number[], scene: ListedScene): Extent {
  const size = cellSize(scene);
  const [left, top] = [col * size - WORLD / 2, WORLD / 2 - row * size];
  return [left, top - height * size, left + width * size, top];
}

export function sceneExtent(scene: ListedScene): Extent {
  return scene.bbox ? bboxExtent(scene.bbox) : windowExtent([0, 0, scene.width, scene.height], scene);
}

/** Mercator blows up the rim of a full disk, which would leave the rest of it small. */
export function framedExtent(scene: ListedScene): Extent {
  if (!scene.bbox) return sceneExtent(scene);
  const [west, south, east, north] = scene.bbox;
  return bboxExtent(south < -65 && north > 65 ? [west, -65, east, 65] : scene.bbox);
}

export function cellAt([x, y]: Coordinate, scene: ListedScene): Pair {
  if (scene.bbox) return toLonLat([x, y]).map(degrees) as Pair;
  return [x + WORLD / 2, WORLD / 2 - y].map((metres) => Math.floor(metres / cellSize(scene))) as Pair;
}

export function cellCentre(cell: Pair, scene: ListedScene): Coordinate {
  return scene.bbox ? fromLonLat(cell) : windowExtent([cell[0] + 0.5, cell[1] + 0.5, 0, 0], scene).slice(0, 2);
}

/** The `bbox` or `window` that keeps what lies in an extent. */
export function boxAround([left, bottom, right, top]: Extent, scene: ListedScene): Pick<State, 'bbox' | 'window'> {
  const [[west, north], [east, south]] = [cellAt([left, top], scene), cellAt([right, bottom], scene)];
  if (!scene.bbox) return { bbox: undefined, window: [west, north, east - west + 1, south - north + 1] };
  return { bbox: right - left >= WORLD ? [-180, south, 180, north] : [west, south, east, north], window: undefined };
}
