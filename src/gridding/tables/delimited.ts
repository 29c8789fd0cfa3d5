import type { GridOptions } from '../../config/grid-options.js';
import type { Crs } from '../../raster/grid.js';
import { axisColumns, isAxis, isDateColumn, namedColumn, onlyColumn, valueColumn } from './columns.js';
import { inDegrees } from './degrees.js';
import { type DecimalMark, isMissing, isNumber, markShown, parseNumber } from './numbers.js';
import { Observations } from './observations.js';
import { Rows } from './rows.js';
import { badTable } from './text.js';

/** Rarest in ordinary text first, so that a decimal comma or a space in a name is not taken for one. */
const DELIMITERS = ['\t', ';', '|', ',', ' '];
const SAMPLE_ROWS = 300;
/** A spreadsheet sums the coordinates too, which would make a station of the row. */
const TOTAL = /^((grand |sub)?totals?|sum|average|mean):?$/i;

interface SampleRow {
  line: number;
  fields: string[];
  commented: boolean;
}

interface Layout {
  delimiter: string;
  names: string[];
  /** 0 if there is no header. */
  headerLine: number;
  /** The first rows below the header. */
  body: SampleRow[];
}

function sample(bytes: Buffer, delimiter: string): SampleRow[] {
  const rows = new Rows(bytes.subarray(0, 2 ** 20), delimiter);
  const taken: SampleRow[] = [];
  while (taken.length < SAMPLE_ROWS && rows.next()) {
    taken.push({ line: rows.line, fields: rows.texts(), commented: rows.commented });
  }
  return taken;
}

const numberCount = (row: SampleRow): number => (row.commented ? 0 : row.fields.filter(isNumber).length);

/** The header is the row that names the axes and has numbers under them. Whatever is above it is a title. */
function findLayout(bytes: Buffer, name: string, axesOf: (names: string[]) => number[][]): Layout {
  const samples = new Map(DELIMITERS.map((delimiter) => [delimiter, sample(bytes, delimiter)]));
  for (const [headerDelimiter, rows] of samples) {
    const headers = rows.filter(({ fields }) =>
      axesOf(fields).every((at) => at.length > 0 && !isNumber(fields[at[0]])),
    );
    for (const [index, header] of headers.entries()) {
      const axes = axesOf(header.fields);
      // A header in a comment need not be delimited as the data is.
      for (const delimiter of header.commented ? [headerDelimiter, ...DELIMITERS] : [headerDelimiter]) {
        const body = (samples.get(delimiter) ?? []).filter((row) => row.line > header.line && !row.commented);
        const first = body.find(({ fields }) => axes.every(([at]) => isNumber(fields[at] ?? '')));
        if (first && first.line < (headers[index + 1]?.line ?? Infinity)) {
          return { delimiter, names: header.fields, headerLine: header.line, body };
        }
      }
    }
  }
  // No row names the axes: find the likeliest table, for columns given by number and for the message.
  const score = (rows: SampleRow[]): number => rows.reduce((sum, row) => sum + numberCount(row), 0);
  const [delimiter, rows] = [...samples].reduce((best, next) => (score(next[1]) > score(best[1]) ? next : best));
  const start = rows.findIndex((row) => numberCount(row) >= 2);
  if (start < 0) {
    const problem = ['it is empty', 'it has only one row'][rows.length] ?? 'no row near its start has two coordinates';
    throw badTable(name, `${problem}. Give a header, then one station a row, with decimal coordinates and a value.`);
  }
  const body = rows.slice(start);
  const above = rows[start - 1];
  if (above?.fields.length >= 3) return { delimiter, names: above.fields, headerLine: above.line, body };
  const names = Array.from({ length: Math.max(...body.map((row) => row.fields.length)) }, (_, at) => String(at + 1));
  return { delimiter, names, headerLine: above?.line ?? 0, body };
}

/** The mark that the columns in use prove, or else the others. */
function findDecimalMark(bytes: Buffer, name: string, layout: Layout, used: number[]): DecimalMark {
  if (layout.delimiter === ',' && !bytes.includes('"')) return 'point';
  const rows = new Rows(bytes, layout.delimiter).skipThrough(layout.headerLine);
  let doubtful: { text: string; line: number } | undefined;
  while (rows.next()) {
    for (const field of rows.commented ? [] : used) {
      const shown = markShown(rows.text(field));
      if (shown === 'point' || shown === 'comma') return shown;
      if (shown && !doubtful?.text.includes(',')) doubtful = { text: rows.text(field), line: rows.line };
    }
  }
  if (!doubtful) return 'point';
  const others = new Set(layout.body.flatMap((row) => row.fields.map(markShown)));
  if (others.has('point') !== others.has('comma')) return others.has('point') ? 'point' : 'comma';
  const { text, line } = doubtful;
  if (!text.includes(',') && layout.delimiter !== ';') return 'point';
  const readings = `${parseNumber(text, 'point')} or ${parseNumber(text, 'comma')}`;
  throw badTable(name, `line ${line}: "${text}" could be ${readings}. Give --decimal point or --decimal comma.`);
}

/** Whether a field holds the value that `--select` asks for. */
export function isSelected(text: string, wanted: string, mark: DecimalMark): boolean {
  return text.toLowerCase() === wanted.toLowerCase() || parseNumber(text, mark) === parseNumber(wanted, 'point');
}

export interface Table {
  observations: Observations;
  valueName: string;
  crs: Crs | undefined;
}

/** Reads CSV and its relatives. With no CRS given, columns named as longitude and latitude are WGS 84. */
export function readDelimited(bytes: Buffer, name: string, options: GridOptions, givenCrs: Crs | undefined): Table {
  const projected = givenCrs !== undefined && !inDegrees(givenCrs);
  const axesOf = (names: string[]): number[][] => axisColumns(names, options.x, options.y, projected);
  const layout = findLayout(bytes, name, axesOf);
  const { names, delimiter } = layout;
  if (layout.headerLine === 0 && !(options.x && options.y)) {
    throw badTable(name, 'it has no header. Give the columns by number, such as --x 1 --y 2 --value 3.');
  }
  const [xs, ys] = axesOf(names);
  const x = onlyColumn(name, names, xs, '--x', options.x);
  const y = onlyColumn(name, names, ys, '--y', options.y);
  if (x === y || (isAxis(names[x], 'latitude') && isAxis(names[y], 'longitude'))) {
    throw badTable(name, `--x is "${names[x]}" and --y is "${names[y]}", but x must run east and y north.`);
  }
  const normals = (options.standardize ?? []).map((column) => namedColumn(name, names, '--standardize', column));
  const selection = Object.entries(options.select ?? {}).map(([column, wanted]) => ({
    field: namedColumn(name, names, '--select', column),
    wanted,
  }));
  const taken = [x, y, ...normals, ...selection.map(({ field }) => field)];
  const spare = [...names.keys()].filter((at) => !taken.includes(at));
  const numeric = spare.filter((at) => layout.body.some((row) => isNumber(row.fields[at] ?? '')));
  const value = valueColumn(name, names, numeric.length > 0 ? numeric : spare, options.value);
  const used = [x, y, value, ...normals];
  const mark = options.decimal ?? findDecimalMark(bytes, name, layout, used);

  const lonLat = isAxis(names[x], 'longitude') && isAxis(names[y], 'latitude');
  const crs: Crs | undefined = givenCrs ?? (lonLat ? { kind: 'geographic', epsg: 4326 } : undefined);
  const observations = new Observations(name, 'line', options, inDegrees(crs));
  const rows = new Rows(bytes, delimiter).skipThrough(layout.headerLine);
  const row = new Float64Array(used.length);
  const labelled = !used.includes(0);
  const dated = spare.filter((at) => isDateColumn(names[at]));
  let firstDates: string[] | undefined;
  const refuse = (problem: string): never => {
    throw badTable(name, `line ${rows.line} ${problem}`);
  };
  while (rows.next()) {
    let missing = false;
    for (let i = 0; i < used.length; i++) {
      row[i] = rows.number(used[i], mark);
      missing ||= Number.isNaN(row[i]);
    }
    // Notes and repeated headers have no position.
    const placed = !missing || isNumber(rows.text(x)) || isNumber(rows.text(y));
    if (rows.commented) {
      if (placed) observations.skip('a "#" in front', rows.line);
    } else if (rows.unclosed) refuse('opens a quotation that does not close. Close it or remove the quote.');
    else if (!placed) observations.skip('no position', rows.line);
    else if (labelled && TOTAL.test(rows.text(0))) observations.skip('totals', rows.line);
    else if (rows.width > names.length || (delimiter === ' ' && rows.width < names.length)) {
      const remedy = delimiter === ' ' ? 'Write NA for missing values, and quote' : 'Name every column, and quote';
      refuse(`has ${rows.width} fields under a header of ${names.length}. ${remedy} fields that hold "${delimiter}".`);
    } else if (selection.every(({ field, wanted }) => isSelected(rows.text(field), wanted, mark))) {
      const bad = missing ? used.find((at, i) => Number.isNaN(row[i]) && !isMissing(rows.text(at))) : undefined;
      if (bad !== undefined) {
        const problem = `is not a number with a decimal ${mark}. Correct it, or leave it empty to skip the row.`;
        refuse(`has ${JSON.stringify(rows.text(bad).slice(0, 40))} under "${names[bad]}", which ${problem}`);
      }
      observations.add(row, rows.line);
      firstDates ??= dated.map((at) => rows.text(at));
      for (let i = 0; i < dated.length && !observations.dates; i++)
        if (rows.text(dated[i]) !== firstDates[i])
          observations.dates = { column: names[dated[i]], first: firstDates[i] };
    }
  }
  return { observations, valueName: names[value], crs };
}
