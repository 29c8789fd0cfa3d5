// The parts of the API's answers that the console reads.

export type Box = [number, number, number, number];
export type Pair = [number, number];

export interface Layer {
  name: string;
  units: string | null;
  description: string | null;
  sceneCount: number;
  earliest: string;
  latest: string;
  min: number | null;
  max: number | null;
  /** Set for a layer that keeps only bins, and so has no values to show. */
  edges?: number[];
}

export interface Scene {
  time: string;
  width: number;
  height: number;
  valid: number;
  min: number | null;
  max: number | null;
  bbox: Box | null;
  revision: number;
}

export interface Count {
  count: number;
  scenes: Record<string, string>;
}

export interface TileJson {
  legend: { units: string | null; range: Pair; colors: string[] };
}

export interface Region {
  cells: number;
  areaKm2: number | null;
  centroid: Pair | null;
  min?: number | null;
  max?: number | null;
  window: Box;
}

export interface Regions {
  total: number;
  features: { properties: Region; geometry: object | null }[];
}

export interface Reading {
  col: number;
  row: number;
  lon: number | null;
  lat: number | null;
  value: number | null;
  matches?: boolean;
}

export interface Match {
  id: string;
  watch: string;
  time: string;
  scenes: Record<string, string>;
  count: number;
  total: number;
}

export interface Failure {
  source: string;
  reason: string;
  attempts: number;
}
