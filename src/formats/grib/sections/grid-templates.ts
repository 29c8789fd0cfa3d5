// The grid templates of section 3 that are read.

/** The octets at which a template has each thing. */
export interface GridTemplate {
  name: string;
  flags: number;
  scanning: number;
  /** The first point, and then the last point or the angles of the projection. */
  angles: number[];
  /** For a projected grid: its two steps, in millimetres. */
  steps?: number;
  /** Whether its axes depart from east and north. */
  isTurned?: boolean;
}

export const GRID_TEMPLATES: Record<number, GridTemplate | undefined> = {
  0: { name: 'latlon', flags: 55, scanning: 72, angles: [47, 51, 56, 60] },
  1: { name: 'rotated', flags: 55, scanning: 72, angles: [47, 51, 56, 60, 73, 77], isTurned: true },
  10: { name: 'mercator', flags: 47, scanning: 60, angles: [39, 43, 48], steps: 65 },
  20: { name: 'polar', flags: 47, scanning: 65, angles: [39, 43, 48, 52], steps: 56, isTurned: true },
  30: { name: 'lambert', flags: 47, scanning: 65, angles: [39, 43, 48, 52, 66, 70], steps: 56, isTurned: true },
  40: { name: 'gaussian', flags: 55, scanning: 72, angles: [47, 51, 56, 60] },
  140: { name: 'azimuthal', flags: 55, scanning: 64, angles: [39, 43, 47, 51], steps: 56, isTurned: true },
};
