import type { Command } from 'commander';
import { flagEntries } from '../../config/entry.js';
import { IsoquadError, isKind } from '../../errors/errors.js';
import type { RasterFile, ReadOptions } from '../../formats/common/raster-file.js';
import { openRaster } from '../../formats/open.js';
import { readIngestRequest } from '../../pipeline/rules/ingest-request.js';
import type { LayerRule } from '../../pipeline/rules/layer-rule.js';
import type { SourceObject } from '../../pipeline/sources/source.js';
import { Sources } from '../../pipeline/sources/sources.js';
import { keepBox } from '../../pipeline/stages/box-plan.js';
import { checkDistinct, planScenes } from '../../pipeline/stages/scene-plan.js';
import { settingsOf } from '../terminal/context.js';
import { printJson } from '../terminal/output.js';
import { readSelect } from '../terminal/select-flag.js';
import { type FileInfo, layersOf, printInfo } from './info-report.js';

type Open = (options: ReadOptions) => Promise<RasterFile>;

/** The indexes that readers' messages propose, by dimension. */
function proposedIndexes(messages: Iterable<string>): Record<string, number> {
  const proposals = [...messages].flatMap((message) => [...message.matchAll(/--select ([^=,]+)=(\d+)/g)]);
  return Object.fromEntries(proposals.map(([, dimension, index]) => [dimension, Number(index)]));
}

/** Opens a file. One that ingest would refuse for want of `--select` is shown as it would be with that flag. */
async function openSelecting(open: Open, options: ReadOptions, warnings: Set<string>): Promise<RasterFile> {
  try {
    return await open(options);
  } catch (error) {
    const isMisfit = isKind(error, 'bad-input') && error.code === 'options-do-not-fit';
    const select = isMisfit ? proposedIndexes([error.message]) : {};
    if (!isMisfit || Object.keys(select).length === 0) throw error;
    warnings.add(`${error.message} Ingest refuses it without that; the layers are shown as they would be with it.`);
    return open({ ...options, select: { ...options.select, ...select } });
  }
}

async function describeFile(open: Open, object: SourceObject, rule: LayerRule): Promise<FileInfo> {
  const warnings = new Set<string>();
  const file = await openSelecting(open, rule.read, warnings);
  try {
    for (const warning of file.warnings) warnings.add(warning);
    const whole = planScenes({ object, pipeline: '', seen: Date.now() }, rule, file.fields, warnings);
    const all = await keepBox(whole, warnings);
    checkDistinct(all);
    for (const { layer, isOutside } of all)
      if (isOutside) warnings.add(`${layer} lies outside the bbox, and would be passed over.`);
    const plans = all.filter(({ isOutside }) => !isOutside);
    const flags = Object.entries(proposedIndexes(warnings)).map(([name, index]) => `--select ${name}=${index}`);
    if (file.fields.some(({ grid }) => !grid.crs && (grid.transform ?? grid.axes))) flags.push('--crs CRS');
    const layers = layersOf(plans);
    if (layers.some(({ timeFrom }) => timeFrom === 'modified')) flags.push('--time TIME');
    return { file: object.uri, bytes: object.size, layers, warnings: [...warnings], flags };
  } finally {
    file.close();
  }
}

export async function runInfo(location: string, flags: Record<string, unknown>, command: Command): Promise<void> {
  const { select, ...entries } = flagEntries(flags);
  const [feed] = readIngestRequest([location], { ...entries, select: select && readSelect(select) }).feeds;
  const sources = new Sources(await settingsOf(command));
  try {
    const source = await sources.of(feed.url, feed.access, feed.secretUrl);
    const object = await source.find(feed.url);
    const copy = object && (await sources.copy(object, feed.access));
    if (!object || !copy) {
      throw new IsoquadError('not-found', 'no-source', `${feed.url} is not a file. Give one file, not a folder.`);
    }
    const open: Open = (options) => openRaster(copy.path, object.uri, options, copy.members);
    const info = await describeFile(open, object, feed.rules[0]).finally(() => copy.release());
    if (flags.json) printJson(info);
    else printInfo(info);
  } finally {
    sources.close();
  }
}
