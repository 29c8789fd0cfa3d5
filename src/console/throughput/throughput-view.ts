import type uPlot from 'uplot';
import type { Failure, Match } from '../../api/activity.js';
import type { Layer } from '../../api/listings.js';
import { getJson, messageOf, request } from '../api/client.js';
import { timeChart } from '../page/chart.js';
import { byId, element, say } from '../page/dom.js';
import { type Age, showAges, showFailures, showMatches } from './lists.js';
import { PANELS, type Panel } from './panels.js';
import { added, increases, named, parseSamples, type Samples, sum } from './samples.js';
import { isOverdue, runsPipelines, type Verdict, verdictOf } from './verdict.js';

interface Poll {
  /** Since the poll before. */
  seconds: number;
  rises: Samples;
  waiting: number;
}

interface Card {
  panel: Panel;
  section: HTMLElement;
  headline: HTMLElement;
  chart: uPlot;
  values: (number | null)[][];
}

const POLL_MS = 2000;
/** Scans come in bursts, so rates are taken over this many polls. */
const SMOOTHING = 10;
const POLLS_A_MINUTE = 30;
const POINTS = 450;
const LISTED = 50;

function addCard(panel: Panel): Card {
  const [headline, plot] = [element('output', '', '–'), element('div', '')];
  headline.setAttribute('aria-live', 'off');
  const title = element('h2', 'heading', panel.title);
  title.title = panel.about;
  const section = element('section', 'card', title, headline, plot);
  byId('charts').append(section);
  return {
    panel,
    section,
    headline,
    chart: timeChart(plot, { ...panel, height: 130, span: 60 }),
    values: panel.lines.map(() => []),
  };
}

function showVerdict({ state, title, text }: Verdict): void {
  byId('verdict').dataset.state = state;
  say('verdict-title', title);
  say('verdict-text', text);
}

/** Reads /metrics from the moment that the page opens, so that the charts have a past when they are first seen. */
export class ThroughputView {
  private readonly cards: Card[] = PANELS.map(addCard);
  private readonly times: number[] = [];
  private layers: Layer[] = [];
  private matches: Match[] = [];
  private polls: Poll[] = [];
  private last: { time: number; samples: Samples } | undefined;
  private show: (() => Promise<void>) | undefined;

  constructor() {
    new ResizeObserver(() => this.show?.()).observe(byId('verdict'));
  }

  setLayers(layers: Layer[]): void {
    this.layers = layers;
  }

  addMatch(match: Match): void {
    this.matches = [match, ...this.matches.filter(({ id }) => id !== match.id)].slice(0, LISTED);
  }

  async poll(): Promise<void> {
    try {
      if (document.hidden) this.interrupt();
      else {
        const now = parseSamples(
          await (await request('metrics', { nodes: 'all' }, AbortSignal.timeout(10 * POLL_MS))).text(),
        );
        this.record(now);
        this.show = () => this.draw(now);
        await this.show();
      }
    } catch (error) {
      this.interrupt();
      this.show = undefined;
      for (const { headline } of this.cards) headline.textContent = '–';
      showVerdict({ state: 'bad', title: 'No measurements', text: `${messageOf(error)} The console keeps trying.` });
    }
    setTimeout(() => this.poll(), POLL_MS);
  }

  /** Leaves a gap in the lines. */
  private interrupt(): void {
    if (this.last) this.addPoint(Date.now() / 1000, () => null);
    [this.last, this.polls] = [undefined, []];
  }

  private record(now: Samples): void {
    const { last } = this;
    const time = Date.now() / 1000;
    this.last = { time, samples: now };
    if (!last || time <= last.time) return;
    const waiting = sum(now, 'queue_jobs', ({ state }) => state === 'waiting');
    this.polls = [...this.polls, { seconds: time - last.time, rises: increases(last.samples, now), waiting }].slice(
      -POLLS_A_MINUTE,
    );
    const recent = this.polls.slice(-SMOOTHING);
    const seconds = recent.reduce((total, poll) => total + poll.seconds, 0);
    const moment = { now, seconds, rises: added(recent.map(({ rises }) => rises)) };
    this.addPoint(time, (line) => line.read(moment));
  }

  private addPoint(time: number, read: (line: Panel['lines'][number]) => number | null): void {
    this.times.push(time);
    for (const { panel, values } of this.cards)
      for (const [i, line] of panel.lines.entries()) values[i].push(read(line));
    if (this.times.length > POINTS)
      for (const list of [this.times, ...this.cards.flatMap(({ values }) => values)]) list.shift();
  }

  private async draw(now: Samples): Promise<void> {
    if (byId('throughput-view').hidden) return;
    for (const { panel, section, headline, chart, values } of this.cards) {
      section.hidden = !panel.isAboutQueries && !runsPipelines(now);
      chart.setData([this.times, ...values]);
      const newest = values.map((line) => line.at(-1) ?? null);
      headline.textContent = newest[0] === null ? '–' : panel.headline(newest.map((value) => value ?? 0));
    }
    const ages = this.ages(now);
    showAges(ages);
    showMatches(this.matches);
    const backlog = this.polls.length === POLLS_A_MINUTE ? this.polls.map(({ waiting }) => waiting) : [];
    const rises = added(this.polls.map((poll) => poll.rises));
    showVerdict(verdictOf({ now, rises, backlog, overdue: ages.filter((age) => age.isOverdue).length }));
    await getJson<{ failures: Failure[] }>('v1/failures', { limit: LISTED }).then(
      ({ failures }) => showFailures(failures),
      (error) => byId('failures').replaceChildren(element('li', 'hint', messageOf(error))),
    );
  }

  /** By the server's clock, which the browser's may not share. */
  private ages(now: Samples): Age[] {
    const ages = new Map(named(now, 'layer_age_seconds').map(({ labels, value }) => [labels.layer, value]));
    const isFed = runsPipelines(now);
    return this.layers.flatMap((layer) => {
      const seconds = ages.get(layer.name);
      return seconds === undefined ? [] : { layer: layer.name, seconds, isOverdue: isFed && isOverdue(layer, seconds) };
    });
  }
}
