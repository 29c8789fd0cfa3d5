import { readFile } from 'node:fs/promises';
import { IsoquadError } from '../../errors/errors.js';
import { slug, stemName } from '../../formats/common/layer-names.js';
import type { Field, ReadOptions } from '../../formats/common/raster-file.js';
import { type GridJob, notesOn } from '../../gridding/plan.js';
import type { RemoteGridding } from '../../gridding/remote.js';
import { Surface } from '../../gridding/surface.js';
import type { Runner } from '../../gridding/tasks.js';
import { threadOptions } from '../../kernels/threads.js';
import { identityScale } from '../../raster/scale.js';
import { isTable, type TableOptions } from '../rules/grid-rule.js';
import type { LocalCopy } from '../sources/source.js';
import type { OpenedObject, SceneSource } from './cell-source.js';
import { Pool } from './pool.js';

function fieldsOf({ plan, stations }: GridJob): Field[] {
  const { units, layer = stemName(slug(stations.valueName)) } = plan.options;
  const common = { grid: plan.grid, scale: identityScale('float32'), nodata: { values: [] }, masked: false };
  const description = `${stations.valueName} by ${plan.method} from ${stations.count} stations`;
  const values = { ...common, index: 0, band: 1, layer, suffix: 'value', units, description };
  const variance = {
    ...common,
    index: 1,
    band: 2,
    layer: `${layer}_variance`,
    suffix: 'variance',
    units: units && `(${units})^2`,
    description: `Variance of ${description}`,
  };
  return plan.variogram ? [values, variance] : [values];
}

function griddedSource(surface: Surface, field: Field): SceneSource {
  return {
    field,
    async cells(window) {
      const { buffer, byteOffset, byteLength } = await surface.read(field.index, window);
      return { kind: 'samples', scale: field.scale, samples: new Uint8Array(buffer, byteOffset, byteLength) };
    },
  };
}

/** A pool that also reads tables of stations as rasters. Every worker grids strips of a tile, then one builds it. */
export class GridPool extends Pool {
  private readonly cluster: RemoteGridding | undefined;
  private given: Surface | undefined;

  constructor(size: number, cluster?: RemoteGridding) {
    super(size, threadOptions('grid-thread').filename);
    this.cluster = cluster;
  }

  /** `name` is the table's, for messages. */
  runner(name: string): Runner {
    return { workers: this.size, run: (task) => this.call('grid', task, name, []) };
  }

  /** For a process that has one table and has read it already. */
  useSurface(surface: Surface): void {
    this.given = surface;
  }

  override async open(copy: LocalCopy, name: string, options: ReadOptions): Promise<OpenedObject> {
    if (!isTable(options)) return super.open(copy, name, options);
    if (copy.members && copy.members.length !== 1) {
      const message = `${name}: it is a workbook, or a ZIP archive of ${copy.members.length} files. Save the one table as CSV.`;
      throw new IsoquadError('bad-input', 'bad-table', message);
    }
    const surface = this.given ?? (await this.plan(copy.path, name, options));
    const sources = fieldsOf(surface.job).map((field) => griddedSource(surface, field));
    return { sources, warnings: notesOn(surface.job).map((note) => `${name}: ${note}`) };
  }

  private async plan(path: string, name: string, { grid, like }: TableOptions): Promise<Surface> {
    const runner = this.runner(name);
    const job = await runner.run({ name: 'planFile', args: [path, name, grid, like] });
    const table = { name, read: () => readFile(path) };
    const remote = await this.cluster?.offer(job, table, [{ kind: 'pool', workers: this.size }], runner);
    return new Surface(job, remote?.runner ?? runner);
  }
}
