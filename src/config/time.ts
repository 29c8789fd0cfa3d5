const ISO_TIME =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)?(Z|[+\- ]\d\d(?::?\d\d)?)?)?$/i;
const DURATION = /^(\d+(?:\.\d+)?)\s*(ms|s|m|h|d|w)$/;
const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };

/** ISO 8601, or a time as the console shows it, to milliseconds since 1970. It is UTC unless it has an offset. Undefined if it is no real time. */
export function parseTime(text: string): number | undefined {
  const parts = ISO_TIME.exec(text.trim().replace(/ UTC$/, ''));
  if (!parts) return undefined;
  const [, year, month, day, hour = '00', minute = '00', second = '00', fraction = '', zone = 'Z'] = parts;
  const utc = `${year}-${month}-${day}T${hour}:${minute}:${second}.${fraction.padEnd(3, '0').slice(0, 3)}Z`;
  const time = Date.parse(utc);
  // Date.parse rolls 30 February over into March.
  if (Number.isNaN(time) || formatTime(time) !== utc) return undefined;
  // An unescaped "+" in a URL arrives as a space.
  const offset = zone.length === 1 ? 0 : Number(zone.slice(1, 3)) * 60 + (zone.length > 3 ? Number(zone.slice(-2)) : 0);
  return time - (zone[0] === '-' ? -offset : offset) * 60_000;
}

export function formatTime(time: number): string {
  return new Date(time).toISOString();
}

/** `500ms`, `10s`, `10m`, `48h`, `7d`, `2w` or `0` to milliseconds. */
export function parseDuration(text: string): number | undefined {
  if (text.trim() === '0') return 0;
  const parts = DURATION.exec(text.trim());
  return parts ? Math.round(Number(parts[1]) * UNIT_MS[parts[2]]) : undefined;
}
