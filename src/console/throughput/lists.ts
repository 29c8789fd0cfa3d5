import type { Failure, Match } from '../../api/activity.js';
import { element, setRows } from '../page/dom.js';
import { counted, duration, utc } from '../page/format.js';
import { fragmentOf, type State } from '../page/state.js';
import { isSimulated } from '../question/defaults.js';

export interface Age {
  layer: string;
  seconds: number;
  isOverdue: boolean;
}

function mapLink(text: string, state: State): HTMLElement {
  const link = element('a', '', text);
  link.href = fragmentOf(state);
  return link;
}

function fill(id: string, rows: (Node | string)[][], ifNone: string): void {
  setRows(id, rows.length > 0 ? rows.map((cells) => element('li', '', ...cells)) : [element('li', 'hint', ifNone)]);
}

export function showAges(ages: Age[]): void {
  const rows = ages
    .toSorted((a, b) => Number(b.isOverdue) - Number(a.isOverdue) || a.layer.localeCompare(b.layer))
    .map(({ layer, seconds, isOverdue }) => [
      mapLink(isSimulated(layer) ? `${layer} (simulated)` : layer, { layer }),
      element('span', isOverdue ? 'overdue' : '', `${duration(seconds)}${isOverdue ? ', overdue' : ''}`),
    ]);
  fill('ages', rows, 'Nothing is indexed yet.');
}

export function showMatches(matches: Match[]): void {
  const rows = matches.map(({ watch, time, scenes, count, total }) => [
    mapLink(watch, { layer: Object.keys(scenes)[0], time }),
    element('span', 'hint', utc(time)),
    element('p', 'hint', counted(count, 'cell') + (total === null ? '' : ` in ${counted(total, 'region')}`)),
  ]);
  fill('matches', rows, 'No watch has matched lately. Watches are set in a pipeline file.');
}

export function showFailures(failures: Failure[]): void {
  const rows = failures.map(({ source, reason, attempts }) => [
    element('span', 'source', source),
    element('span', 'hint', counted(attempts, 'attempt')),
    element('p', 'hint', reason),
  ]);
  fill('failures', rows, 'None.');
}
