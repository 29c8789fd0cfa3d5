import type { COLORMAPS } from '../language/parameters.js';

export type Colormap = (typeof COLORMAPS)[number];
type Stops = readonly (readonly [share: number, red: number, green: number, blue: number])[];

/** Over 183 K to 313 K: warm ground is dark, low cloud pale, and tops below about 243 K are in colour. */
const INFRARED: Stops = [
  [0, 255, 255, 255],
  [0.07, 240, 120, 235],
  [0.13, 130, 10, 50],
  [0.2, 235, 35, 25],
  [0.27, 255, 220, 30],
  [0.33, 40, 195, 70],
  [0.39, 20, 70, 205],
  [0.45, 90, 215, 240],
  [0.47, 228, 232, 236],
  [1, 14, 16, 20],
];

const STOPS: Partial<Record<Colormap, Stops>> = {
  // No change is dark, so that change stands out on the console's dark map.
  diverging: [
    [0, 200, 240, 255],
    [0.25, 40, 130, 235],
    [0.5, 22, 26, 36],
    [0.75, 225, 85, 40],
    [1, 255, 235, 170],
  ],
  infrared: INFRARED,
  gray: [
    [0, 0, 0, 0],
    [1, 255, 255, 255],
  ],
  highlight: [
    [0, 255, 0, 200],
    [1, 255, 0, 200],
  ],
};
const SCHEMES = {
  viridis: 'interpolateViridis',
  inferno: 'interpolateInferno',
  turbo: 'interpolateTurbo',
  blues: 'interpolateBlues',
} as const;

function between(stops: Stops, share: number): number[] {
  const next = Math.max(
    1,
    stops.findIndex(([at]) => at >= share),
  );
  const [from, to] = [stops[next - 1], stops[next]];
  const part = (share - from[0]) / (to[0] - from[0]);
  return [1, 2, 3].map((channel) => Math.round(from[channel] + part * (to[channel] - from[channel])));
}

function parseColour(css: string): number[] {
  return css[0] === '#' ? [...Buffer.from(css.slice(1), 'hex')] : (css.match(/\d+/g) ?? []).map(Number);
}

/** Hues a golden angle apart, at three lightnesses in turn, so that neighbouring classes differ most. The last is for no class. */
function classColour(index: number): number[] {
  if (index === 254) return [90, 90, 90];
  const [hue, light] = [(210 + 137.508 * index) % 360, [0.42, 0.62, 0.52][index % 3]];
  const chroma = 0.62 * Math.min(light, 1 - light);
  return [0, 8, 4].map((shift) => {
    const sector = (shift + hue / 30) % 12;
    return Math.round(255 * (light - chroma * Math.max(-1, Math.min(sector - 3, 9 - sector, 1))));
  });
}

const palettes = new Map<Colormap, Uint8Array>();

/** Red, green and blue for 256 indexes. Index 0 is unused; 1 to 255 run from the low end to the high end. */
export async function palette(name: Colormap): Promise<Uint8Array> {
  let colours = palettes.get(name);
  if (!colours) {
    const stops = STOPS[name];
    const scheme =
      stops || name === 'classes'
        ? undefined
        : (await import('d3-scale-chromatic'))[SCHEMES[name as keyof typeof SCHEMES]];
    const at = (share: number): number[] => (scheme ? parseColour(scheme(share)) : between(stops as Stops, share));
    colours = Uint8Array.from([
      0,
      0,
      0,
      ...Array.from({ length: 255 }, (_, i) => (name === 'classes' ? classColour(i) : at(i / 254))).flat(),
    ]);
    palettes.set(name, colours);
  }
  return colours;
}
