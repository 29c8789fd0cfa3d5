// What a layer's name says of it, in words.
import type { Layer } from '../../api/listings.js';
import { isSimulated } from './defaults.js';

/** The central wavelength in µm of each band of the ABI, and what it is usually called. */
const BANDS: [string, string][] = [
  ['0.47', 'blue'],
  ['0.64', 'red'],
  ['0.86', 'veggie'],
  ['1.37', 'cirrus'],
  ['1.6', 'snow and ice'],
  ['2.2', 'cloud particle size'],
  ['3.9', 'shortwave window'],
  ['6.2', 'upper water vapour'],
  ['6.9', 'mid-level water vapour'],
  ['7.3', 'lower water vapour'],
  ['8.4', 'cloud-top phase'],
  ['9.6', 'ozone'],
  ['10.3', 'clean infrared'],
  ['11.2', 'infrared'],
  ['12.3', 'dirty infrared'],
  ['13.3', 'carbon dioxide'],
];

export function layerLabel(name: string): string {
  const band = BANDS[Number(/^(?:g\d\d_\w+|sim)_c(\d\d)$/.exec(name)?.[1]) - 1];
  return [name, band && `${band[0]} µm ${band[1]}`, isSimulated(name) && 'simulated'].filter(Boolean).join(' · ');
}

/** Layers of one product, or whose names begin alike, go together. The rest come last. */
export function groupLayers(layers: Layer[]): Map<string, Layer[]> {
  const titleOf = ({ name }: Layer): string => {
    const [, satellite, product] = /^g(\d\d)_([a-z\d]+)/.exec(name) ?? [];
    return satellite ? `GOES-${satellite} ${product.toUpperCase()}` : name.split('_')[0];
  };
  const groups = new Map<string, Layer[]>();
  for (const layer of layers) groups.set(titleOf(layer), [...(groups.get(titleOf(layer)) ?? []), layer]);
  const lone = [...groups].filter(([title, members]) => members.length === 1 && !title.startsWith('GOES'));
  for (const [title] of lone) groups.delete(title);
  return lone.length > 0
    ? groups.set(
        'Other layers',
        lone.map(([, [layer]]) => layer),
      )
    : groups;
}

export function searchLayers(layers: Layer[], text: string): Layer[] {
  const words = text.toLowerCase().split(/\s+/);
  return [...groupLayers(layers)].flatMap(([title, members]) =>
    members.filter(({ name, description }) =>
      words.every((word) => `${title} ${layerLabel(name)} ${description}`.toLowerCase().includes(word)),
    ),
  );
}
