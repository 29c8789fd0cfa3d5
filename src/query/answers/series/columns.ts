import type { SeriesRow } from '../../../api/answers.js';
import { isReduction } from '../../language/condition.js';
import { featureColumns, type TableColumn } from '../output/table.js';
import type { SeriesQuestion } from './rows.js';

type Column = TableColumn<SeriesRow>;

/** The columns of a series as a table. Programs may read CSV by position, so new ones go at the end. */
export function seriesColumns({ question, place, measures, zones, isGrouped }: SeriesQuestion): Column[] {
  const member = (name: keyof SeriesRow, type: Column['type'] = 'float64'): Column => ({
    name,
    type,
    of: (row) => row[name],
  });
  const own: Column[] = place
    ? [member('col', 'int32'), member('row', 'int32'), member('value')]
    : [member('count', 'int64'), member('min'), member('max'), member('mean')];
  if (question.layers.slice(1).some((node) => !isReduction(node)))
    own.push({ name: 'missing', type: 'text', of: (row) => row.missing?.join(' ') });
  if (!place) own.push(member('sum'), member('std'));
  if (measures.area) own.push(member('areaKm2'));
  for (const percent of new Set(measures.percentiles))
    own.push({ name: `p${percent}`, type: 'float64', of: (row) => row.percentiles?.[percent] });

  const reductions = question.layers.filter(isReduction);
  for (const { name } of reductions) {
    for (const count of ['used', 'skipped', 'absent'] as const) {
      const title = reductions.length > 1 ? `${name}.${count}` : count;
      own.push({ name: title, type: 'int32', of: (row) => row.reductions?.[name][count] });
    }
  }
  const taken = ['time', ...own.map(({ name }) => name)];
  return [member('time', 'time'), ...(zones && isGrouped ? featureColumns(zones, taken) : []), ...own];
}
