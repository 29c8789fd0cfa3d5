// The bytes of real scenes in the store, trees included, beside those of their compressed variables.
import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { chunksOf } from './chunks.js';
import { realScene } from './inputs.js';
import { figure, skipped } from './measure.js';
import { isoquad, workFolder } from './product.js';

const VARIABLES = { Rad: 'Rad', CMIP: 'CMI', AOD: 'AOD', FDC: 'Mask', LST: 'LST' };

function measure(folder, name) {
  const [, product, band] = name.match(/-(Rad|CMIP|AOD|FDC|LST)\w*-M\d(?:C(\d\d))?/);
  const [path, variable] = [join(folder, name), VARIABLES[product]];
  // The visible bands of the two scans from January 2020 were taken at night.
  const light = Number(band) > 6 ? 'infrared' : name.includes('_s2020') ? 'night' : 'daytime';
  const { layers } = JSON.parse(isoquad('ingest', path, '--variable', variable, '--json', '--data', workFolder()));
  return {
    kind: product === 'Rad' ? `L1b ${light}` : `L2 ${product} ${variable}`,
    source: chunksOf(path, variable).reduce((sum, chunk) => sum + chunk.length, 0),
    stored: layers[0].bytes,
  };
}

function report(name, files, target) {
  const total = (field) => files.reduce((sum, file) => sum + file[field], 0);
  const ratios = files.map(({ stored, source }) => stored / source);
  const range = [Math.min(...ratios), Math.max(...ratios)].map((ratio) => ratio.toFixed(2)).join(' to ');
  figure(`${name}, ${files.length} files (each ${range})`, total('stored') / total('source'), 'times', target);
}

if (!realScene('RadC')) skipped('Sizes', 'the sample data in ../shared');
else {
  const folder = dirname(realScene('RadC'));
  const files = readdirSync(folder).map((name) => measure(folder, name));
  for (const kind of new Set(files.map((file) => file.kind)))
    report(
      kind,
      files.filter((file) => file.kind === kind),
      1.3,
    );
  report('All', files, 0.75);
}
