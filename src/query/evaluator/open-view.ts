import type { Raster } from '../plan/rasters/raster.js';
import { FormulaView } from './formula-view.js';
import { type ReducedUse, ReducedView } from './reductions/reduced-view.js';
import { ResampledView } from './views/resampled-view.js';
import { StoredView } from './views/stored-view.js';
import type { View, Viewing } from './views/view.js';

/** Opens a node of a plan. `opened` has the views of rasters that are open already, so that none is computed twice. */
export function openView(raster: Raster, viewing: Viewing, use: ReducedUse, opened?: Map<Raster, View>): View {
  switch (raster.kind) {
    case 'stored':
      return new StoredView(viewing, raster);
    case 'resample':
      return new ResampledView(viewing, raster);
    case 'formula': {
      const inputs = raster.inputs.map((input) => opened?.get(input) ?? openView(input, viewing, use, opened));
      return new FormulaView(viewing, raster, inputs);
    }
    case 'reduce':
      return new ReducedView(viewing, raster, use, openView);
  }
}
