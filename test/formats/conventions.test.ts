import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeTimes } from '../../src/formats/times/calendars.js';
import { parseDate } from '../../src/formats/times/dates.js';
import { describeWith, program, python } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { tinyTiff } from '../support/tiny-tiff.js';
import { fuzz } from './fuzzing.js';
import { readAll } from './scan.js';
import { checkCase, written } from './written.js';

describeWith(
  [python('h5py', 'netCDF4', 'osgeo', 'pyproj'), program('udunits2')],
  'other conventions than plain CF',
  () => {
    const cases = written('conventions');
    const bytesOf = (name, ending = '') => readFileSync(cases.find((one) => one.name === name).path + ending);

    it.each(cases)('are read in $name', checkCase);

    it.each([
      ['odim-RATE.h5', 12_000],
      ['wrf-1.nc', 1200],
    ])('survive damage to %s', (name, span) => fuzz(bytesOf(name), span));

    it('survive damage to the files beside a TIFF', async () => {
      const path = join(scratch(), 'a.tif');
      writeFileSync(path, tinyTiff(0));
      const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(...'<>/"0-e. \0')), { minLength: 1, maxLength: 4 });
      const property = fc.asyncProperty(edits, async (list) => {
        const xml = bytesOf('pam.tif', '.aux.xml');
        for (const [at, char] of list) xml.write(char, at % xml.length);
        writeFileSync(`${path}.aux.xml`, xml);
        await readAll(path).catch((error) =>
          expect(error.message, error.stack).toMatch(/a\.tif is damaged: (its \.aux\.xml|band)/),
        );
      });
      await fc.assert(property, { numRuns: 300 });
    });
  },
);

it('reads any text as a real time or as none', () => {
  const words = fc.array(
    fc.constantFrom(...'days|h|3|since|@| | |-|:|T|Z|+|.|2024|0615|06|31|99|1e400|UTC|JAN|/'.split('|')),
    { maxLength: 12 },
  );
  const property = fc.property(words, fc.boolean(), (list, isCounted) => {
    const times = isCounted ? decodeTimes([1], `days since ${list.join('')}`) : [parseDate(list.join('')) ?? 0];
    expect(
      (times ?? decodeTimes([1], list.join('')) ?? []).some((time) => Number.isNaN(new Date(time).getTime())),
    ).toBe(false);
  });
  fc.assert(property, { numRuns: 5000 });
});
