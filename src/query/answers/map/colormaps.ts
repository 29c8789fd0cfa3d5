import type { COLORMAPS } from '../../language/parameters.js';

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

/** Each colour is as far as can be from those before it, and from the pink of matches. The last is for no class. */
function classColours(): number[][] {
  const levels = [30, 70, 110, 150, 185, 215, 245];
  const brightness = ([red, green, blue]: number[]): number => 0.3 * red + 0.59 * green + 0.11 * blue;
  const apart = (a: number[], b: number[]): number =>
    2 * (a[0] - b[0]) ** 2 + 4 * (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2;
  const candidates = levels
    .flatMap((red) => levels.flatMap((green) => levels.map((blue) => [red, green, blue])))
    .filter((colour) => brightness(colour) > 55 && brightness(colour) < 230);
  const nearest = candidates.map((colour) => apart(colour, [255, 0, 200]) / 4);
  const colours = [[70, 150, 215]];
  while (colours.length < 254) {
    for (const [i, colour] of candidates.entries())
      nearest[i] = Math.min(nearest[i], apart(colour, colours[colours.length - 1]));
    colours.push(candidates[nearest.indexOf(Math.max(...nearest))]);
  }
  return [...colours, [90, 90, 90]];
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
      ...(name === 'classes' ? classColours() : Array.from({ length: 255 }, (_, i) => at(i / 254))).flat(),
    ]);
    palettes.set(name, colours);
  }
  return colours;
}
