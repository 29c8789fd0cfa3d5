import type { Track, TrackStep } from '../../../api/answers.js';

const EARTH_RADIUS_KM = 6371.0088;
const RADIANS = Math.PI / 180;

/** From the first centroid to the last, along a great circle. A centroid jumps as its region changes shape, so the steps between are left out. */
export function motionOf(steps: readonly TrackStep[]): Pick<Track, 'speedKmh' | 'heading'> {
  const [from, to] = [steps.find((step) => step.centroid), steps.findLast((step) => step.centroid)];
  if (!from?.centroid || !to?.centroid || from === to) return { speedKmh: null, heading: null };
  const [lon0, lat0, lon1, lat1] = [...from.centroid, ...to.centroid].map((degrees) => degrees * RADIANS);
  const east = Math.cos(lat1) * Math.sin(lon1 - lon0);
  const north = Math.cos(lat0) * Math.sin(lat1) - Math.sin(lat0) * Math.cos(lat1) * Math.cos(lon1 - lon0);
  const ahead = Math.sin(lat0) * Math.sin(lat1) + Math.cos(lat0) * Math.cos(lat1) * Math.cos(lon1 - lon0);
  const km = EARTH_RADIUS_KM * Math.atan2(Math.hypot(east, north), ahead);
  const hours = (Date.parse(to.time) - Date.parse(from.time)) / 3_600_000;
  if (km < 1e-6) return { speedKmh: 0, heading: null };
  const tenths = Math.round((10 * Math.atan2(east, north)) / RADIANS + 3600) % 3600;
  return { speedKmh: Number((km / hours).toPrecision(5)), heading: tenths / 10 };
}
