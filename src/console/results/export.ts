import type { Answer } from '../../api/answers.js';
import { getJson, messageOf, type Query, request, urlOf } from '../api/client.js';
import { currentToken } from '../api/token.js';
import { byId, element, say } from '../page/dom.js';
import { whole } from '../page/format.js';
import type { Question } from '../question/question.js';

interface Format {
  label: string;
  route: string;
  query?: Query;
  extension: string;
}

const FORMATS: Format[] = [
  { label: 'Cells, CSV', route: 'cells', query: { format: 'csv' }, extension: 'csv' },
  { label: 'Cells, GeoJSON', route: 'cells', query: { format: 'geojson' }, extension: 'geojson' },
  { label: 'Cells, Parquet', route: 'cells', query: { format: 'parquet' }, extension: 'parquet' },
  { label: 'Regions, GeoJSON', route: 'regions', extension: 'geojson' },
  { label: 'Quadrants, CSV', route: 'quadrants', query: { format: 'csv' }, extension: 'csv' },
  { label: 'Raster, GeoTIFF', route: 'raster', extension: 'tif' },
  { label: 'Raster, NetCDF', route: 'raster', query: { format: 'netcdf', compress: 'deflate' }, extension: 'nc' },
  { label: 'Count, JSON', route: 'count', extension: 'json' },
];
/** A download that carries a token passes through the page's memory. */
const MOST_CELLS = 5_000_000;

/** Saves the answer on the page, or gives the command that fetches it. */
export class Export {
  private readonly menu: HTMLSelectElement = byId('format');
  private answer: { question: Question; count: number } | undefined;

  constructor() {
    this.menu.append(...FORMATS.map(({ label }) => new Option(label)));
    this.menu.onchange = () => this.note(undefined);
    byId('download').onclick = () => this.download().catch((error) => this.note(messageOf(error)));
    byId('copy').onclick = () => this.copy().catch((error) => this.note(messageOf(error)));
  }

  offer(answer: typeof this.answer): void {
    this.answer = answer;
    for (const id of ['download', 'copy']) byId<HTMLButtonElement>(id).disabled = !answer;
  }

  note(text: string | undefined, command?: string): void {
    say('export-note', text);
    say('curl', command);
  }

  private async chosen({ layer, scene, selection }: Question): Promise<{ path: string; query: Query; file: string }> {
    const { route, query, extension } = FORMATS[this.menu.selectedIndex];
    // The route would stop at its default of 1,000 regions.
    const limit =
      route === 'regions'
        ? (await getJson<Answer<'regions'>>('v1/regions', { ...selection, limit: 0 })).total
        : undefined;
    const file = `${layer.name}-${scene.time.replace(/[-:]|\.\d+/g, '')}-${route}.${extension}`;
    return { path: `v1/${route}`, query: { ...selection, ...query, limit }, file };
  }

  private async download(): Promise<void> {
    if (!this.answer) return;
    const { question, count } = this.answer;
    const { path, query, file } = await this.chosen(question);
    if (path === 'v1/cells' && count > MOST_CELLS)
      throw new Error(`${whole(count)} cells are too many for a page. Copy the curl command, which streams them.`);
    this.note(`Fetching ${file}`);
    const link = element('a', '');
    link.href = URL.createObjectURL(await (await request(path, query)).blob());
    link.download = file;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    this.note(`Downloaded ${file}`);
  }

  private async copy(): Promise<void> {
    if (!this.answer) return;
    const { path, query, file } = await this.chosen(this.answer.question);
    const header = currentToken() ? ' -H "Authorization: Bearer $ISOQUAD_TOKEN"' : '';
    const output = /\.(tif|nc|parquet)$/.test(file) ? ` -o ${file}` : '';
    const command = `curl${header}${output} '${urlOf(path, query).replaceAll("'", '%27')}'`;
    try {
      await navigator.clipboard.writeText(command);
      this.note('Copied:', command);
    } catch {
      // Pages that come over plain HTTP from another machine have no clipboard.
      this.note('Copy this:', command);
      getSelection()?.selectAllChildren(byId('curl'));
    }
  }
}
