// GRIB2 messages written octet by octet, for tests of what the headers say. Every field is a constant.
import { save } from '../fixtures.js';
import { withRaster } from '../scan.js';

export const two = (value) => [value >> 8, value & 255];
/** With GRIB's sign bit. */
export const four = (value) => [
  ...two((Math.abs(value) >>> 16) | (value < 0 ? 0x8000 : 0)),
  ...two(Math.abs(value) & 0xffff),
];
const missing = (count) => Array(count).fill(255);
const micro = (degrees) => four(Math.round(degrees * 1e6));
const section = (number, octets) => [...four(octets.length + 5), number, ...octets];
const gridOf = (template, octets) => [
  0,
  ...four(6),
  0,
  0,
  ...two(template),
  6,
  ...missing(15),
  ...four(3),
  ...four(2),
  ...octets,
];

export function latlon({ west = 10, north = 50, step = 0.25, flags = 0x30 } = {}) {
  const [first, last] = [
    [north, west],
    [north - step, west + 2 * step],
  ].map((corner) => corner.flatMap(micro));
  return gridOf(0, [...four(0), ...missing(4), ...first, flags, ...last, ...micro(step), ...micro(step), 0]);
}

export function lambert({ west = 237, metres = 3000, flags = 0 } = {}) {
  const steps = [...four(1000 * metres), ...four(1000 * metres)];
  return gridOf(30, [
    ...[21, west].flatMap(micro),
    flags,
    ...[38.5, 262.5].flatMap(micro),
    ...steps,
    0,
    64,
    ...[38.5, 38.5, 0, 0].flatMap(micro),
  ]);
}

/** The part of a template that states a statistic which ends at an hour of the first day. */
export function interval(endHour, statistic, length, unit = 1) {
  return [...two(2024), 6, 1, endHour, 0, 0, 1, ...four(0), statistic, 2, unit, ...length, 255, ...four(0)];
}

/** A field of the run at 2024-06-01T00:00Z plus `run` hours. `before` and `after` enclose what template 4.0 holds. */
export function message({
  centre = 7,
  subCentre = 0,
  run = 0,
  local,
  grid = latlon(),
  parameter = [0, 0, 0],
  template = 0,
  before = [],
  type = 2,
  background = 255,
  process = 96,
  lead = 0,
  level = [103, 0, ...four(2), ...missing(6)],
  after = [],
  value = 1,
} = {}) {
  const reference = Buffer.alloc(4);
  reference.writeFloatBE(value);
  const plain = [type, background, process, 0, 0, 0, 1, ...four(lead), ...level];
  const body = [
    ...section(1, [...two(centre), ...two(subCentre), 21, 0, 1, ...two(2024), 6, 1, run, 0, 0, 0, 1]),
    ...(local ? section(2, local) : []),
    ...section(3, grid),
    ...section(4, [0, 0, ...two(template), ...parameter.slice(1), ...before, ...plain, ...after]),
    ...section(5, [...four(6), 0, 0, ...reference, 0, 0, 0, 0, 0, 0]),
    ...section(6, [255]),
    ...section(7, []),
  ];
  return Buffer.from([
    ...Buffer.from('GRIB'),
    0,
    0,
    parameter[0],
    2,
    ...four(0),
    ...four(body.length + 20),
    ...body,
    ...Buffer.from('7777'),
  ]);
}

/** The fields and warnings of a file of these messages. */
export function headers(messages, options = {}) {
  return withRaster(save('fields.grib2', Buffer.concat(messages.map(message))), options, (file) => file);
}

export const fieldOf = async (keys) => (await headers([keys])).fields[0];
