// Tracks as GeoJSON, and as the rows of a table.
import type { Track, TrackStep } from '../../../api/answers.js';
import { roundDegrees } from '../output/answer.js';
import { toJson } from '../output/json.js';
import type { TableColumn } from '../output/table.js';
import type { ListedTrack } from './tracker.js';

/** A line through the centroids, cut at the antimeridian. A track that never moves is a point, as a line must have a length. */
function pathOf({ steps }: Track): object | null {
  const points = steps.flatMap(({ centroid }) => (centroid ? [centroid] : []));
  if (points.length === 0) return null;
  const lines = [[points[0]]];
  const extend = (point: number[]): void => {
    const line = lines[lines.length - 1];
    if (String(line[line.length - 1]) !== String(point)) line.push(point);
  };
  for (let i = 1; i < points.length; i++) {
    const [[lon0, lat0], [lon1, lat1]] = [points[i - 1], points[i]];
    if (Math.abs(lon1 - lon0) > 180) {
      const edge = lon0 > 0 ? 180 : -180;
      const lat = roundDegrees(lat0 + ((lat1 - lat0) * (edge - lon0)) / (lon1 + 2 * edge - lon0));
      extend([edge, lat]);
      lines.push([[-edge, lat]]);
    }
    extend(points[i]);
  }
  const drawn = lines.filter((line) => line.length > 1);
  if (drawn.length === 0) return { type: 'Point', coordinates: points[0] };
  return drawn.length === 1
    ? { type: 'LineString', coordinates: drawn[0] }
    : { type: 'MultiLineString', coordinates: drawn };
}

/** One feature for the track, or with `byStep` one for each of its steps. */
export function trackFeatures({ track, outlines }: ListedTrack, byStep: boolean): string[] {
  const { id, steps, ...rest } = track;
  if (!byStep)
    return [toJson({ type: 'Feature', id, properties: { id, ...rest, steps: steps.length }, geometry: pathOf(track) })];
  const { splitFrom, mergedInto } = track;
  return steps.map((step, i) => {
    const properties = toJson({ track: id, ...step, splitFrom, mergedInto });
    return `{"type":"Feature","properties":${properties},"geometry":${outlines[i] ?? null}}`;
  });
}

export interface StepRow {
  track: Track;
  step: TrackStep;
}

export const STEP_COLUMNS: readonly TableColumn<StepRow>[] = [
  { name: 'id', type: 'text', of: ({ track }) => track.id },
  { name: 'time', type: 'time', of: ({ step }) => step.time },
  { name: 'cells', type: 'int64', of: ({ step }) => step.cells },
  { name: 'areaKm2', type: 'float64', of: ({ step }) => step.areaKm2 },
  { name: 'lon', type: 'float64', of: ({ step }) => step.centroid?.[0] },
  { name: 'lat', type: 'float64', of: ({ step }) => step.centroid?.[1] },
  { name: 'min', type: 'float64', of: ({ step }) => step.min },
  { name: 'max', type: 'float64', of: ({ step }) => step.max },
  { name: 'mean', type: 'float64', of: ({ step }) => step.mean },
  { name: 'splitFrom', type: 'text', of: ({ track }) => track.splitFrom },
  { name: 'mergedInto', type: 'text', of: ({ track }) => track.mergedInto },
  { name: 'speedKmh', type: 'float64', of: ({ track }) => track.speedKmh },
  { name: 'heading', type: 'float64', of: ({ track }) => track.heading },
];
