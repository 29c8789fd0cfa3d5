import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { GridOptions } from '../../../src/config/grid-options.js';
import { IsoquadError } from '../../../src/errors/errors.js';
import { notesOn, planGrid } from '../../../src/gridding/plan.js';
import { readStations } from '../../../src/gridding/stations.js';
import { Rows } from '../../../src/gridding/tables/rows.js';
import { collection } from '../reference.js';

const CLEAN = 'name,x,y,Höhe\nBern,600.5,199.25,1540\nChur,759,-191.5,0.5\nSion,594,120,-3\n';
const STATIONS = [
  [594, 120, -3],
  [600.5, 199.25, 1540],
  [759, -191.5, 0.5],
];
const EUROPEAN = CLEAN.replaceAll(',', ';').replaceAll('.', ',');

function read(file: string | Buffer, options: GridOptions = {}) {
  const { x, y, values } = readStations(Buffer.from(file), 't.csv', options);
  return Array.from(values, (value, i) => [x[i], y[i], value]).sort((a, b) => a[0] - b[0]);
}
const notes = (file: string | Buffer, options: GridOptions = {}) =>
  notesOn(planGrid(Buffer.from(file), 't.csv', options));

describe('a table', () => {
  it.each<[string, string | Buffer]>([
    ['a byte-order mark', `\ufeff${CLEAN}`],
    ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
    ['big-endian UTF-16 with no mark', Buffer.from(CLEAN, 'utf16le').swap16()],
    ['UTF-32', Buffer.from(Uint32Array.from(`\ufeff${CLEAN}`, (letter) => letter.charCodeAt(0)).buffer)],
    ['a legacy code page', Buffer.from(CLEAN.replace('-3', '\x963'), 'latin1')],
    ['gzip', gzipSync(CLEAN)],
    ['Windows line ends', CLEAN.replaceAll('\n', '\r\n')],
    ['old Mac line ends', CLEAN.replaceAll('\n', '\r')],
    ['no last line end', CLEAN.trim()],
    ['semicolons and decimal commas', EUROPEAN],
    ['grouped thousands', EUROPEAN.replace('1540', '1.540')],
    ['thousands grouped by spaces', EUROPEAN.replace('1540', '1\u202f540')],
    ['quoted decimal commas', EUROPEAN.replace(/[^;\n]+/g, '"$&"').replaceAll(';', ',')],
    ['tabs', CLEAN.replaceAll(',', '\t').replace('Bern', 'Bern 2, Nord')],
    ['aligned spaces', CLEAN.replaceAll(',', '  \t ').replace('Bern', '  "Bern Nord"')],
    ['spaces around commas', CLEAN.replaceAll(',', ' , ')],
    ['a header in a comment', `# made today\n# name, x, y, Höhe\n${CLEAN.replaceAll(',', ' ').replace(/.*\n/, '')}`],
    ['a title', `sep=,\nHeights by x and y, 2024, 12\n\n${CLEAN}`],
    ['a row of units', CLEAN.replace('\n', '\n,km,km,m\n')],
    ['capitals and units in names', CLEAN.replace('x,y,Höhe', 'X (km),Y [km],HÖHE')],
    ['empty rows and columns', CLEAN.replaceAll('\n', ',,\n\n,,,,,\n')],
    ['quotes, delimiters and line ends in a name', CLEAN.replace('Bern', '"Bern, ""Nord""\n1,2,3,4"')],
    ['exponents and signs', CLEAN.replace('1540', '+1.54E+03').replace('-3', '\u22123')],
    ['a total of every column', `${CLEAN}Total,1953.5,127.75,1537.5\n`],
    ['a total', `${CLEAN}Total,,,1537.5\n`],
  ])('with %s reads as the clean one', (_, file) => {
    expect(read(file, { value: 'höhe' })).toEqual(STATIONS);
    expect(read(file)).toEqual(STATIONS);
  });

  it('with no header takes columns by number', () => {
    const bare = CLEAN.replace(/.*\n/, '');
    expect(read(bare, { x: '2', y: '3', value: '4' })).toEqual(STATIONS);
    expect(() => read(bare)).toThrow(/no header.*--x 1/);
  });

  it('may have years for names, and rows selected by their values', () => {
    expect(read('x,y,2023,2024\n1,2,3,4', { value: '2024' })).toEqual([[1, 2, 4]]);
    expect(read('x,y,year,v\n1,2,2023,3\n1,2,2024.0,4', { select: { Year: '2024' } })).toEqual([[1, 2, 4]]);
  });

  it('has its skipped rows counted', () => {
    const file = `${CLEAN}A,1,2,NA\nB,1,2,\nC,,2,3\nD,1,2,-9999\n#E,1,2,3\n`;
    expect(read(file, { nodata: -9999 })).toEqual(STATIONS);
    expect(notes(file, { nodata: -9999 }).slice(0, 3)).toEqual([
      'Skipped 3 rows with no value (the first is line 5).',
      'Skipped 1 row with no position (line 7).',
      'Skipped 1 row with a "#" in front (line 9).',
    ]);
    expect(notes(file).join()).toMatch(/-9999 \(line 8\).*--nodata/);
  });

  it('takes a decimal mark from its other columns, or from the user', () => {
    expect(read('x;y;v;w\n1;2;1,234;0,5', { value: 'v' })).toEqual([[1, 2, 1.234]]);
    expect(read('x;y;v\n1;2;1,234', { decimal: 'point' })).toEqual([[1, 2, 1234]]);
  });

  it('merges the two spellings of one longitude', () => {
    expect(notes('lon,lat,v\n180,5,1\n-180,5,3\n10,90,1\n20,90,1\n0,0,1').join()).toContain('Merged 2');
  });

  it.each<[string, string | Buffer, GridOptions, RegExp]>([
    ['a number that could be two', 'x;y;v\n1;2;1,234', {}, /line 2: "1,234" could be 1234 or 1.234.*--decimal/],
    ['mixed decimal marks', 'x;y;v\n1.5;2;1,25', {}, /line 2 has "1,25" under "v"/],
    ['bare decimal commas between commas', 'x,y,v\n1,5,2,5,3', {}, /line 2 has 5 fields under a header of 3/],
    ['a gap between spaces', 'x y u v\n1 2 3', { value: 'u' }, /line 2 has 3 fields.*NA/],
    ['a mistyped number', 'x,y,v\n1,2,3\n1,3,<0.1', {}, /line 3 has "<0.1"/],
    ['an open quotation', 'n,x,y,v\na,1,2,3\n"b,1,3,4\n"c",2,2,2', {}, /line 3 opens a quotation/],
    ['two possible values', 'x,y,rain,snow\n1,2,3,4', {}, /--value could be any of the columns "rain", "snow"/],
    ['a misspelt column', 'x,y,rain\n1,2,3', { value: 'rian' }, /no column "rian".*Did you mean "rain"/],
    ['unknown axes', 'a,b,c\n1,2,3', {}, /--x.*"a", "b", "c"/],
    ['swapped axes', 'lon,lat,v\n1,2,3', { x: 'lat', y: 'lon' }, /x must run east/],
    ['metres for degrees', 'lon,lat,v\n600000,200000,3', {}, /line 2.*--crs/],
    ['a fill value', 'x,y,v\n1,2,9.97e36', {}, /line 2.*--nodata/],
    ['no values', 'x,y,v\n1,2,NA', {}, /no row is usable.*1 row with no value/],
    ['no selected row', 'x,y,v,w\n1,2,3,4', { select: { w: '5' } }, /none matches --select/],
    ['nothing', '', {}, /is empty/],
    ['a workbook', Buffer.from('PK\x03\x04....'), {}, /Save the table as CSV/],
    ['broken JSON', '{"type": "FeatureCollection", ', {}, /not valid JSON/],
    [
      'a polygon for a station',
      collection([
        ['Polygon', [], { v: 1 }],
        ['Polygon', [[[1, 2]]], { v: 1 }],
      ]),
      {},
      /feature 2 is not/,
    ],
  ])('with %s is refused, with the cause', (_, file, options, message) => {
    expect(() => read(file, options)).toThrow(message);
  });

  it('in GeoJSON may hold numbers as text, in the CRS that it names', () => {
    const file = JSON.parse(
      collection([
        ['Point', [600.5, 199.25, 7], { id: 1, rain: '1540' }],
        ['Point', [759, -191.5], { id: 2, RAIN: '0,5' }],
        ['Point', [594, 120], { id: 3, rain: -3 }],
        ['Point', [1, 1], { id: 4, rain: null }],
      ]).toString(),
    );
    file.crs = { type: 'name', properties: { name: 'urn:ogc:def:crs:EPSG::32632' } };
    expect(read(JSON.stringify(file))).toEqual(STATIONS);
    expect(notes(JSON.stringify(file))).toEqual(['Skipped 1 row with no value (feature 4).']);
  });

  it('in GeoJSON may have NaN for a missing number, and coordinates as text', () => {
    const file = collection([
      ['Point', ['1.5', '2'], { NaN: 3 }],
      ['Point', [null, 2], { NaN: 4 }],
      ['Point', [3, 2], { NaN: null }],
    ]);
    const text = file.toString().replaceAll('null', 'NaN');
    expect(read(text, { crs: 'EPSG:32632', value: 'NaN' })).toEqual([[1.5, 2, 3]]);
  });

  it('in degrees on an older datum is still measured on the sphere', () => {
    expect(notes('x,y,v\n180,5,1\n-180,5,3', { crs: 'EPSG:4267' }).join()).toContain('Merged 1');
  });

  it('has each number read to the last bit', () => {
    const texts = fc.oneof(
      fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
      fc
        .tuple(fc.double({ min: -1e9, max: 1e9, noNaN: true }), fc.nat(12))
        .map(([value, digits]) => value.toFixed(digits)),
    );
    fc.assert(
      fc.property(texts, (text) => {
        const rows = new Rows(Buffer.from(`${text};${text.replace('.', ',')}`), ';');
        rows.next();
        expect([rows.number(0, 'point') + 0, rows.number(1, 'comma') + 0]).toEqual([
          Number(text) + 0,
          Number(text) + 0,
        ]);
      }),
      { numRuns: 2000 },
    );
  });

  it('that is damaged gives stations or a message, never a crash', () => {
    const originals = fc.constantFrom(
      CLEAN,
      EUROPEAN,
      collection([
        [
          'LineString',
          [
            [1, 2],
            [3, 4],
          ],
          { v: 1 },
        ],
      ]).toString(),
    );
    fc.assert(
      fc.property(
        originals,
        fc.nat(150),
        fc.nat(9),
        fc.string({ unit: fc.constantFrom(...'",;\n #e-1[]{}\0') }),
        (text, at, cut, insert) => {
          try {
            expect(
              read(text.slice(0, at) + insert + text.slice(at + cut))
                .flat()
                .every(Number.isFinite),
            ).toBe(true);
          } catch (error) {
            expect(error).toBeInstanceOf(IsoquadError);
          }
        },
      ),
      { numRuns: 1500 },
    );
  });
});
