import { flagEntries } from '../../config/entry.js';
import { type GridOptions, isKriging, methodOf, readGridOptions } from '../../config/grid-options.js';
import { IsoquadError } from '../../errors/errors.js';

export interface GridRequest {
  options: GridOptions;
  time?: number;
  output?: string;
  basinFile?: string;
  validate: boolean;
}

export function readGridRequest(flags: Record<string, unknown>): GridRequest {
  const entries = flagEntries(flags);
  const { time, output, basins, crossValidate } = entries;
  // A basin's error comes from kriging, so that is the default when one is asked for.
  const unstated = basins && !entries.method && !entries.variogram && !entries.mean;
  const options = readGridOptions(unstated ? flagEntries({ ...flags, method: 'simple-kriging' }) : entries);
  if (!isKriging(methodOf(options))) basins?.fail('needs kriging for its errors. Give --method simple-kriging.');
  if (!options.layer && !options.like) time?.fail('is the time of a scene. Give --layer too.');
  if (!output && !options.layer && !basins && !crossValidate) {
    const message =
      'There is nothing to make. Give --output FILE.tif, --layer NAME, --basins FILE or --cross-validate.';
    throw new IsoquadError('usage', 'bad-setting', message);
  }
  return { options, time: time?.time(), output: output?.text(), basinFile: basins?.text(), validate: !!crossValidate };
}
