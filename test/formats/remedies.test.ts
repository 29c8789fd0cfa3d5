import { execFileSync } from 'node:child_process';
import { dirname } from 'node:path';
import { expect, it } from 'vitest';
import { describeWith, program, python } from '../support/needs.js';
import { readAll } from './scan.js';
import { written } from './written.js';

describeWith([python('h5py', 'osgeo', 'pyproj'), program('gdal_translate')], 'a refusal', () => {
  const cases = written('refused');
  const messageFor = (path) =>
    readAll(path).then(
      () => 'read',
      ({ message }) => message,
    );

  it.each(cases.filter(({ first }) => first))(
    'of $name gives a command that makes it readable',
    async ({ name, path, first }) => {
      const [command, ...args] = /(?:onvert it with|run): (.*)/.exec(await messageFor(path))[1].split(' ');
      const filled = args.map((arg) => arg.replace(/\bIN$/, name).replace(/^OUT/, `${path}.out`));
      execFileSync(command, filled, { cwd: dirname(path), stdio: 'ignore' });
      const { fields } = await readAll(filled.at(-1));
      expect([...fields[0].values.subarray(0, 4)]).toEqual(first);
    },
  );

  it.each(cases.filter(({ advice }) => advice))('of $name says what is needed', async ({ path, advice }) => {
    expect(await messageFor(path)).toContain(advice);
  });
});
