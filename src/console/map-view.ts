import Point from 'ol/geom/Point.js';
import { fromExtent } from 'ol/geom/Polygon.js';
import type { Answer } from '../api/answers.js';
import type { Layer, ListedScene } from '../api/listings.js';
import type { Query } from './api/client.js';
import { messageOf, timedJson } from './api/client.js';
import { addMapKeys } from './map/keys.js';
import { Legend, styleOf } from './map/legend.js';
import { bboxExtent, boxAround, cellAt, cellCentre, framedExtent, windowExtent } from './map/places.js';
import { QuadrantOverlay } from './map/quadrant-overlay.js';
import { SceneMap } from './map/scene-map.js';
import { Timeline } from './map/timeline.js';
import { byId, say, setPressed } from './page/dom.js';
import { fragmentOf, type State, type Store } from './page/state.js';
import { ClassList } from './question/class-list.js';
import { firstLayer, firstQuestion } from './question/defaults.js';
import { Histogram } from './question/histogram.js';
import { type Question, questionOf, selectionOf } from './question/question.js';
import { QuestionForm } from './question/question-form.js';
import { TimeForm } from './question/time-form.js';
import { ValueRanges } from './question/value-ranges.js';
import { clearAnswer, showAnswer } from './results/answer-card.js';
import { CellCard } from './results/cell-card.js';
import { Export } from './results/export.js';
import { Lists } from './results/lists.js';

/** While a range is dragged, it is asked about this often. */
const PACE_MS = 80;

/** Asks the server about the state, and hands the answers to the parts of the view. */
export class MapView {
  private readonly store: Store;
  private readonly map: SceneMap;
  private readonly form: QuestionForm;
  private readonly histogram: Histogram;
  private readonly legend: Legend;
  private readonly timeline: Timeline;
  private readonly timeForm: TimeForm;
  private readonly classes: ClassList;
  private readonly ranges: ValueRanges = new ValueRanges();
  private readonly lists: Lists;
  private readonly quadrants: QuadrantOverlay;
  private readonly cell: CellCard = new CellCard();
  private readonly export: Export = new Export();
  private layers: Layer[] = [];
  private scene: ListedScene | undefined;
  /** The last that had an answer. */
  private question: Question | undefined;
  private running: AbortController | undefined;
  private timer: number | undefined;
  /** Until the camera is on the scene, its moves are not the user's. */
  private isFramed: boolean = false;

  constructor(store: Store) {
    this.store = store;
    const onProblem = (error: unknown): void => say('problem', messageOf(error));
    this.map = new SceneMap({
      onProblem,
      onPick: (place) => this.scene && store.update({ cell: cellAt(place, this.scene) }),
      onBox: (extent) => {
        this.map.setDrawing(false);
        if (this.scene) store.update(boxAround(extent, this.scene));
      },
      onMove: (at) => {
        if (!this.isFramed || String(at) === String(store.state.at)) return;
        store.update({ at });
        void this.showQuadrants();
      },
    });
    this.form = new QuestionForm(store);
    this.histogram = new Histogram(store);
    this.legend = new Legend(store);
    this.timeline = new Timeline(store, () => !this.isBusy && !this.map.isLoading);
    this.timeForm = new TimeForm(store);
    this.classes = new ClassList(store);
    this.lists = new Lists(store, this.map, onProblem, () => this.schedule(0));
    this.quadrants = new QuadrantOverlay(this.map);
    byId('frame').onclick = () => this.frame(true);
    byId('quadrants').onclick = () => store.update({ quadrants: store.state.quadrants ? undefined : true });
    byId('close-cell').onclick = () => store.update({ cell: undefined });
    addMapKeys(() => (this.map.isDrawing ? this.map.setDrawing(false) : store.update({ cell: undefined })));
    store.subscribe((before) => this.onChange(before));
  }

  get isBusy(): boolean {
    return this.running !== undefined || this.timer !== undefined;
  }

  /** Called whenever scenes may have come or gone. */
  setLayers(layers: Layer[]): void {
    this.layers = layers;
    this.form.setLayers(layers);
    this.timeline.expire();
    this.schedule(0);
  }

  private onChange(before: State): void {
    const { state } = this.store;
    if (state.layer !== before.layer || (before.at && !state.at)) this.isFramed = false;
    else if (this.isFramed && state.at && state.at !== before.at) this.map.moveTo(state.at);
    if (fragmentOf({ ...state, at: undefined }) === fragmentOf({ ...before, at: undefined }) && this.isFramed) return;
    this.export.note(undefined);
    byId('answer').setAttribute('aria-busy', 'true');
    this.schedule(PACE_MS);
  }

  private schedule(delay: number): void {
    this.timer ??= setTimeout(async () => {
      this.timer = undefined;
      this.running?.abort();
      const run = new AbortController();
      this.running = run;
      const problems = await this.refresh(run.signal).catch((error) => {
        if (!run.signal.aborted) this.clearScene();
        return [error];
      });
      if (run.signal.aborted) return;
      this.running = undefined;
      say('problem', problems.map(messageOf)[0]);
      if (this.timer === undefined) byId('answer').setAttribute('aria-busy', 'false');
    }, delay);
  }

  /** Returns the errors of the parts that failed; the other parts are shown all the same. */
  private async refresh(signal: AbortSignal): Promise<unknown[]> {
    const { state } = this.store;
    if (byId('map-view').hidden) return [];
    if (!state.layer) {
      const opening = firstQuestion(firstLayer(this.layers));
      const isAsked = state.where || state.min !== undefined || state.max !== undefined;
      this.store.update(isAsked ? { layer: opening.layer } : opening);
      return [];
    }
    // The count goes first and alone, so that its time is its own. It also settles which scene is meant.
    const [counted] = await Promise.allSettled([timedJson<Answer<'count'>>('v1/count', selectionOf(state), signal)]);
    signal.throwIfAborted();
    const [answer, ms] = counted.status === 'fulfilled' ? counted.value : [];
    const failure = counted.status === 'rejected' ? [counted.reason] : [];
    const time = answer?.scenes[state.layer];
    const layer = this.layers.find(({ name }) => name === state.layer);
    let scene = layer && (await this.timeline.sceneAt(layer, time ?? state.time, signal));
    if (layer && time && scene?.time !== time) {
      this.timeline.expire();
      scene = await this.timeline.sceneAt(layer, time, signal);
    }
    if (!layer || !scene) throw failure[0] ?? new Error(`${state.layer} has no such scene now.`);
    if (state.layer !== this.store.state.layer) return [];

    // When the condition is at fault, the scene is still worth seeing.
    const question = questionOf(answer ? state : { layer: layer.name }, layer, scene);
    const { scenes, stepMs } = this.timeline;
    const range = await this.ranges.of(question, scenes, signal);
    const style = styleOf(answer ? state : {}, question, range);
    this.showScene(question, state, style);
    this.timeForm.show(layer, stepMs);
    say('warnings', answer?.warnings?.join(' '));
    const work = [
      this.legend.load(question, style, signal),
      this.histogram.load(question, range, signal),
      this.classes.load(question, signal),
      this.cell.load(question, state.cell, signal),
    ];
    if (answer) {
      this.question = question;
      this.export.offer({ question, count: answer.count });
      const listed = this.lists.load(question, answer.count, scenes, signal);
      work.push(showAnswer(question, answer.count, ms ?? 0, signal), listed, this.showQuadrants());
    } else this.clearMatches();
    const results = await Promise.allSettled(work);
    return [...failure, ...results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []))];
  }

  private showScene(question: Question, state: State, style: Query): void {
    const { layer, scene } = question;
    const { bbox, window, cell, at } = state;
    this.scene = scene;
    if (!this.isFramed) {
      if (at) this.map.moveTo(at);
      else this.frame(false);
      this.isFramed = true;
    }
    this.map.show(question, style);
    const box = scene.bbox ? bbox && bboxExtent(bbox) : window && windowExtent(window, scene);
    this.map.marks.set('box', [box && fromExtent(box)]);
    this.map.marks.set('cell', [cell && new Point(cellCentre(cell, scene))]);
    this.timeline.show(scene, layer);
    byId('unplaced').hidden = scene.bbox !== null;
    setPressed('quadrants', Boolean(state.quadrants));
  }

  private showQuadrants(): Promise<void> {
    return this.quadrants.load(this.store.state.quadrants && this.question);
  }

  private frame(isAnimated: boolean): void {
    if (this.scene) this.map.frame(framedExtent(this.scene), this.scene.bbox ? 0.97 : 0.85, isAnimated);
  }

  private clearMatches(): void {
    this.question = undefined;
    clearAnswer();
    this.export.offer(undefined);
    this.lists.clear('There is no answer to show.');
    void this.showQuadrants();
  }

  private clearScene(): void {
    this.clearMatches();
    this.map.clear();
    this.histogram.draw(undefined, []);
    byId('cell').hidden = true;
    say('scene-time', 'No scene');
    say('scene-place', undefined);
  }
}
