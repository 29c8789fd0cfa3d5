// The rule for default names: a field keeps its plain name, unless that layer holds a different field.
import { basename } from 'node:path';
import type { Manifest } from '../../catalog/scenes/manifest.js';
import type { Scene } from '../../catalog/scenes/scene.js';
import { IsoquadError } from '../../errors/errors.js';
import type { Field, FieldIdentity } from '../../formats/common/raster-file.js';
import { type Grid, sameGrid, uncut } from '../../raster/grid.js';
import type { Job } from '../queue/job.js';
import type { LayerRule } from '../rules/layer-rule.js';
import type { SourceObject } from '../sources/source.js';
import type { StageContext } from './context.js';
import { workOfField } from './scene-plan.js';

type SourceFile = { object: SourceObject; fields: Field[] };

const sameSize = (a: Grid, b: Grid): boolean => a.width === b.width && a.height === b.height;
/** The files of one series mostly differ only in their numbers. */
const seriesOf = (uri: string): string => basename(uri).replace(/\d+/g, '0');

/** Chooses the layers of one object's fields, as the catalog now stands. The choice holds once it is claimed. */
export class DefaultLayers {
  private readonly context: StageContext;
  private readonly job: Job;
  /** The key of the field that each layer has been chosen for. */
  private readonly chosen = new Map<string, string>();
  private readonly warnings = new Map<string, string>();
  private readonly files = new Map<string, Promise<SourceFile | undefined>>();

  constructor(context: StageContext, job: Job) {
    this.context = context;
    this.job = job;
  }

  /** A layer for each field, in their order. */
  async choose(rule: LayerRule, fields: readonly Field[]): Promise<string[]> {
    const layers: string[] = [];
    for (const field of fields) {
      const { identity } = field;
      const layer = identity ? await this.layerFor(rule, field, identity) : field.layer;
      if (identity) this.chosen.set(layer, identity.key);
      layers.push(layer);
    }
    return layers;
  }

  /** What a user should know of the layers that have been claimed. Each is said only when a field first takes it. */
  warningsFor(claims: ReadonlyMap<string, string>): string[] {
    return [...this.warnings].flatMap(([layer, warning]) => (claims.has(layer) ? warning : []));
  }

  private async holderOf(layer: string): Promise<string | undefined> {
    return this.chosen.get(layer) ?? (await this.context.archive.catalog.fieldOf(layer));
  }

  private async layerFor(
    rule: LayerRule,
    field: Field,
    { key, longLayer, alwaysLong }: FieldIdentity,
  ): Promise<string> {
    const { uri } = this.job.object;
    const holder = alwaysLong ? undefined : await this.holderOf(field.layer);
    if (holder === key) return field.layer;
    const longHolder = await this.holderOf(longLayer);
    // A series that has begun under the long name stays there, even if the plain one has since become free.
    if (longHolder === key) return longLayer;
    if (!alwaysLong && holder === undefined && (await this.mayTake(rule, field, key))) return field.layer;
    if (longHolder !== undefined) {
      const message = `${uri} has a field whose layer ${longLayer} holds a different one. Give it a name with --layer.`;
      throw new IsoquadError('bad-input', 'clashing-fields', message);
    }
    if (!alwaysLong) {
      const fault = `${uri} has a field that would be named ${field.layer}, but that layer holds a different field.`;
      this.warnings.set(longLayer, `${fault} It is stored as ${longLayer}. To choose a name, use --layer.`);
    }
    return longLayer;
  }

  /**
   * For a layer that no field has claimed. It may still have scenes, which an earlier release stored or a user named.
   * The last of them then tells which field it holds: exactly if its file is at hand, and else by its grid and units.
   */
  private async mayTake(rule: LayerRule, field: Field, key: string): Promise<boolean> {
    const { catalog } = this.context.archive;
    const [last, before] = await catalog.scenes(field.layer, { order: 'desc', limit: 2 });
    const manifest = last && (await catalog.revisions.visibleAt(last.layer, last.time));
    if (!manifest) return true;
    const known = manifest.fieldKey ?? (await this.keyFromSource(rule, manifest));
    if (known !== undefined) return known === key;
    if (!looksLike(field, last, before)) return false;
    const [uri, other] = [this.job.object.uri, manifest.origin.uri];
    if (seriesOf(uri) !== seriesOf(other)) {
      const fault = `${uri} is taken for the same field as ${other} in ${field.layer}, since their grids and units agree.`;
      this.warnings.set(field.layer, `${fault} If it is another, remove its scenes and give it a name with --layer.`);
    }
    return true;
  }

  private async keyFromSource(rule: LayerRule, { scene, origin }: Manifest): Promise<string | undefined> {
    const opening = this.files.get(origin.uri) ?? this.openSource(origin.uri).catch(() => undefined);
    this.files.set(origin.uri, opening);
    const file = await opening;
    if (!file) return undefined;
    const { object, fields } = file;
    const named = fields.find(({ layer, time }) => layer === scene.layer && time === scene.time);
    // An earlier release may have given the name, and the variable's, to another of the file's fields.
    const madeIt = (field: Field): boolean =>
      [field, named ?? field].some(({ variable }) => workOfField(object, rule, { ...field, variable }) === origin.work);
    const exact = named && madeIt(named) ? named : fields.find(madeIt);
    // Under another rule the work is not the same, and the name must do.
    return (exact ?? (object.modified === origin.rank ? named : undefined))?.identity?.key;
  }

  /** Only a file on this machine, since a download could be large, and might need other credentials. */
  private async openSource(uri: string): Promise<SourceFile | undefined> {
    const { sources, pool, signal } = this.context;
    const source = await sources.of(uri, {});
    const object = source.isLocal ? await source.find(uri) : undefined;
    const copy = object && (await sources.copy(object, {}, { signal, unpack: (request) => pool.unpack(request) }));
    if (!object || !copy) return undefined;
    const opened = await pool.open(copy, uri, {}).finally(() => copy.release());
    return { object, fields: opened.sources.map(({ field }) => field) };
  }
}

function looksLike({ grid, units }: Field, last: Scene, before: Scene | undefined): boolean {
  if (units && last.units && units !== last.units) return false;
  const [latest, earlier] = [uncut(last.grid), before && uncut(before.grid)];
  // The nest of a hurricane model follows its storm.
  const moves = earlier !== undefined && sameSize(earlier, latest) && !sameGrid(earlier, latest);
  return moves ? sameSize(grid, latest) : sameGrid(grid, latest);
}
