// What a rule's `bbox` leaves of each scene.
import { IsoquadError } from '../../errors/errors.js';
import { type Cut, type Grid, piecesInWhole, type Window } from '../../raster/grid.js';
import { type Locator, locatorOf } from '../../raster/locator.js';
import { cutToBox } from '../../raster/places/cut-to-box.js';
import type { CellSource, SceneSource } from '../threads/cell-source.js';
import type { ScenePlan } from './scene-plan.js';

const gridOf = ({ position, field }: ScenePlan): Grid => position?.grid ?? field.grid;

async function cutPlan(plan: ScenePlan, bbox: readonly number[]): Promise<ScenePlan> {
  const { field, position } = plan;
  const whole = gridOf(plan);
  // A part of a mosaic has one window, so it cannot lie on both sides of a seam.
  const grid = await cutToBox(locatorOf(whole) as Locator, bbox, !position);
  if (!grid) return { ...plan, isOutside: true };
  if (!grid.cut || (grid.width === whole.width && grid.height === whole.height)) return plan;
  // A table may be gridded like a layer that was itself cut, and its cells count from that layer's corner.
  const [col, row] = [grid.cut.col - (whole.cut?.col ?? 0), grid.cut.row - (whole.cut?.row ?? 0)];
  if (position) {
    const window = { ...position.window, col: position.window.col - col, row: position.window.row - row };
    return { ...plan, position: { ...position, grid, window } };
  }
  const seam = whole.cut?.seam ? undefined : grid.cut.seam;
  return { ...plan, field: { ...field, grid }, cut: { whole, col, row, seam } };
}

/** Cuts one rule's plans for one object down to its box. Fields without positions are left out, unless all are such. */
export async function keepBox(plans: ScenePlan[], warnings: Set<string>): Promise<ScenePlan[]> {
  const bbox = plans[0]?.rule.bbox;
  if (!bbox) return plans;
  const placed = plans.filter((plan) => locatorOf(gridOf(plan)));
  if (placed.length < plans.length) {
    const layers = new Set(plans.filter((plan) => !locatorOf(gridOf(plan))).map(({ layer }) => layer));
    const { uri } = plans[0].origin;
    const fault = `${uri} gives the cells of ${[...layers].join(', ')} no positions, which a bbox needs`;
    if (placed.length === 0)
      throw new IsoquadError('bad-input', 'no-positions', `${fault}. Give its CRS with --crs, or leave the bbox out.`);
    warnings.add(`${fault}, so they are left out. To keep them, ingest them without a bbox.`);
  }
  return Promise.all(placed.map((plan) => cutPlan(plan, bbox)));
}

/** The source of a plan's cells. Only the window that is kept is ever asked of `source`. */
export function sourceOfPlan({ field, cut }: ScenePlan, source: SceneSource): SceneSource {
  return cut ? { field, cells: (window) => cutCells(source, cut, window) } : source;
}

async function cutCells(source: SceneSource, cut: Cut, window: Window): Promise<CellSource> {
  const pieces = await Promise.all(
    piecesInWhole(cut, window).map(async (piece) => ({
      source: await source.cells(piece.window),
      area: { ...piece.window, ...piece.at },
    })),
  );
  return pieces.length === 1 ? pieces[0].source : { kind: 'joined', width: window.width, pieces };
}
