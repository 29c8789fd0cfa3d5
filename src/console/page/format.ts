// Numbers and times as the console prints them.

const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const PREFIXES = ['', 'k', 'M', 'G', 'T'];

export function whole(value: number): string {
  return WHOLE.format(value);
}

export function counted(count: number, noun: string): string {
  return `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function rounded(value: number, digits: number = 3): string {
  return Math.abs(value) >= 10 ** digits && Math.abs(value) < 1e12
    ? whole(value)
    : String(Number(value.toPrecision(digits)));
}

/** 1234 and "B" give "1.23 kB". */
export function scaled(value: number, unit: string = ''): string {
  const power = Math.max(0, Math.min(4, Math.floor(Math.log10(Number(value.toPrecision(3)) || 1) / 3)));
  return `${rounded(value / 1000 ** power)} ${PREFIXES[power]}${unit}`.trim();
}

export function duration(seconds: number): string {
  const size = Math.abs(seconds);
  if (size === 0) return '0';
  if (size < 1) return `${rounded(seconds * 1000, size < 0.1 ? 2 : 3)} ms`;
  if (size < 120) return `${rounded(seconds, size < 100 ? 2 : 3)} s`;
  if (size < 7200) return `${whole(seconds / 60)} min`;
  return size < 172_800 ? `${rounded(seconds / 3600, 2)} h` : `${whole(seconds / 86_400)} days`;
}

export function area(km2: number): string {
  return `${rounded(km2)} km²`;
}

/** CF writes "1" for a quantity without units. */
export function unitsOf({ units }: { units: string | null }): string {
  return units === null || units === '1' ? '' : units;
}

/** It keeps any fraction of a second, so that it picks the same scan when it is pasted into a query. */
export function utc(time: string): string {
  return `${time.slice(0, 10)} ${time
    .slice(11, -1)
    .replace(/(\.\d*?)0*$/, '$1')
    .replace(/\.$/, '')} UTC`;
}

export function position(lon: number, lat: number, decimals: number): string {
  const part = (degrees: number, sides: string): string =>
    `${Math.abs(degrees).toFixed(decimals)}°${sides[degrees < 0 ? 1 : 0]}`;
  return `${part(lat, 'NS')} ${part(lon, 'EW')}`;
}

/** The least of 1, 2 or 5 times a power of ten that is at least `size`. */
export function roundStep(size: number): number {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * ([1, 2, 5].find((factor) => factor * power >= size) ?? 10);
}

/** The nearest multiple of a step, without the noise of binary fractions. */
export function snap(value: number, step: number): number {
  return Number((Math.round(value / step) * step).toPrecision(14));
}
