// A plan as `explain=true` shows it.
import type { PrintedPlan, PrintedRaster } from '../../api/answers.js';
import { formatTime } from '../../config/time.js';
import { type Condition, type Expression, isCondition } from '../language/condition.js';
import type { Plan } from './plan.js';
import type { Raster } from './rasters/raster.js';

/** By the orders that a comparison accepts. */
const SIGNS = ['', '<', '==', '<=', '>', '!=', '>='];

function textOf(node: Condition | Expression, isInside: boolean = false): string {
  if (node.kind === 'layer') return node.name;
  if (node.kind === 'number') return String(node.value);
  if (node.kind === 'abs') return `abs(${textOf(node.operand)})`;
  if (node.kind === 'compare') return `${textOf(node.left)} ${SIGNS[node.accepts]} ${textOf(node.right)}`;
  if (isCondition(node) && node.parts.length < 2) return node.parts[0] ? textOf(node.parts[0], isInside) : 'true';
  const [sign, parts] = isCondition(node) ? [node.kind, node.parts] : [node.operator, [node.left, node.right]];
  const text = parts.map((part) => textOf(part, true)).join(` ${sign} `);
  return isInside ? `(${text})` : text;
}

function printRaster(raster: Raster): PrintedRaster {
  const { name } = raster;
  switch (raster.kind) {
    case 'stored': {
      const { kind, layer, time, revision, grid } = raster;
      return { kind, name, layer, time: formatTime(time), revision, width: grid.width, height: grid.height };
    }
    case 'resample':
      return { kind: 'resample', name, inputs: [printRaster(raster.of)] };
    case 'formula':
      return { kind: 'formula', name, of: textOf(raster.of), inputs: raster.inputs.map(printRaster) };
    case 'reduce': {
      const { call, scans } = raster;
      const inputs = scans.at(-1)?.inputs.map(printRaster) ?? [];
      return { kind: 'reduce', name, fold: call.name, of: textOf(call.of), scans: scans.length, inputs };
    }
  }
}

export function printPlan({ time, base: { grid }, rasters, value, condition, window, areas }: Plan): PrintedPlan {
  return {
    time: formatTime(time),
    width: grid.width,
    height: grid.height,
    where: textOf(condition),
    value: value.name,
    ...(window && { window: [window.col, window.row, window.width, window.height] }),
    areas: areas.length,
    rasters: [...new Set([...rasters, value])].map(printRaster),
  };
}
