// What to show of a layer before the user has said.
import type { Layer } from '../../api/listings.js';
import type { State } from '../page/state.js';

export interface Preset {
  label: string;
  min?: number;
  max?: number;
}

const COLD_TOPS = 235;

function isInfrared({ name, units, description }: Layer): boolean {
  return units === 'K' && /brightness|_c\d\d\b|cloud/i.test(`${name} ${description}`);
}

function hasColdTops(layer: Layer): boolean {
  return isInfrared(layer) && (layer.min ?? Infinity) < COLD_TOPS;
}

export function isSimulated(name: string): boolean {
  return name.startsWith('sim_');
}

/** The clean infrared window if there is one, and quality flags last. Among equals, the newest. */
export function firstLayer(layers: Layer[]): Layer {
  const merit = (layer: Layer): number =>
    [
      layer.min !== null,
      !/_(dqf|pqi)$/.test(layer.name),
      hasColdTops(layer),
      hasColdTops(layer) && /c13$/.test(layer.name),
    ].filter(Boolean).length;
  return layers.toSorted((a, b) => merit(b) - merit(a) || b.latest.localeCompare(a.latest))[0];
}

export function firstQuestion(layer: Layer): State {
  return { layer: layer.name, min: undefined, max: hasColdTops(layer) ? COLD_TOPS : undefined };
}

export function colormapOf(layer: Layer): string {
  return isInfrared(layer) ? 'infrared' : layer.units === 'K' ? 'turbo' : 'viridis';
}

export function presetsOf(layer: Layer): Preset[] {
  if (layer.edges) return layer.edges.slice(0, 12).map((max) => ({ label: `Below ${max}`, max }));
  if (!isInfrared(layer)) return layer.units === 'K' && (layer.min ?? 0) < 320 ? [{ label: 'Frost', max: 273.15 }] : [];
  return [
    { label: 'Cold tops', max: COLD_TOPS },
    { label: 'Storm cores', max: 225 },
    ...(/c07$/.test(layer.name) ? [{ label: 'Hot spots', min: 320 }] : []),
  ];
}
