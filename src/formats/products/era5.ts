import { asSamples, sampleBytes } from '../../raster/samples.js';
import { type Dataset, type NumberType, readType, type Slab, shortName, type Variable } from '../datasets/dataset.js';
import { nodataOf, scaleOf } from '../datasets/packing.js';

/** Each cell takes the first version that has a value for it. */
function merged(variable: Variable, axis: number): Variable {
  const { sampleType } = scaleOf(variable);
  const marks = nodataOf(variable, undefined, []).values;
  const read = (slab: Slab, target: Uint8Array): void => {
    const other = new Uint8Array(
      slab.window.width * slab.window.height * sampleBytes(readType(variable.type as NumberType)),
    );
    const [cells, others] = [asSamples(target.subarray(0, other.length), sampleType), asSamples(other, sampleType)];
    variable.read({ ...slab, at: slab.at.with(axis, 0) }, target);
    for (let version = 1; version < variable.shape[axis]; version++) {
      variable.read({ ...slab, at: slab.at.with(axis, version) }, other);
      for (let cell = 0; cell < cells.length; cell++)
        if (Number.isNaN(cells[cell]) || marks.includes(cells[cell])) cells[cell] = others[cell];
    }
  };
  return { ...variable, shape: variable.shape.with(axis, 1), read };
}

/** ERA5 keeps its final and its preliminary steps apart along `expver`, and each step is in only one. This makes them one series. */
export function withVersionsMerged(dataset: Dataset): Dataset {
  const variables = new Map(dataset.variables);
  for (const [name, variable] of variables) {
    const axis = variable.dimensions.findIndex((dimension) => shortName(dimension) === 'expver');
    if (variable.type && variable.shape.length > 2 && variable.shape[axis] > 1 && variable.shape[axis] <= 4)
      variables.set(name, merged(variable, axis));
  }
  return { ...dataset, variables };
}
