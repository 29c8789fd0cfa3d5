// The regions of one scan, found on any thread.
import { locatorOf } from '../../../raster/locator.js';
import { threadTask } from '../../evaluator/run/tasks.js';
import { Selection } from '../../evaluator/selection.js';
import type { Plan } from '../../plan/plan.js';
import { TextBuffer } from '../output/text-buffer.js';
import { findRegions, type Grouping, type Regions } from '../regions/find.js';
import { Geometries } from '../regions/geometries.js';

export interface ScanRegions extends Regions {
  /** Each region's geometry as GeoJSON text, if that was asked for. */
  outlines?: string[];
}

export interface ScanInput {
  plan: Plan;
  grouping: Grouping;
  withOutlines: boolean;
}

export const SCAN_REGIONS = threadTask(
  'scan-regions',
  async (run, { plan, grouping, withOutlines }: ScanInput): Promise<ScanRegions> => {
    const selection = new Selection(run, plan);
    const regions = await findRegions(selection, grouping);
    const locator = withOutlines && locatorOf(selection.grid);
    if (!locator) return regions;
    const geometries = await Geometries.of(run, regions, locator);
    const [out, outlines] = [new TextBuffer(), [] as string[]];
    for (let region = 0; region < regions.count; region++) {
      const chunks: Uint8Array[] = [];
      for await (const chunk of geometries.write(out, region)) chunks.push(chunk);
      outlines.push(Buffer.concat([...chunks, out.take()]).toString());
      run.memory.take(outlines[region].length, 'the outlines');
    }
    return { ...regions, outlines };
  },
);
