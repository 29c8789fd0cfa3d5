import type { Layer, ListedScene } from '../../api/listings.js';
import { getJson } from '../api/client.js';
import { byId, say, setInput, setPressed } from '../page/dom.js';
import { utc, whole } from '../page/format.js';
import type { Store } from '../page/state.js';
import { meanStepMs } from '../question/time-views.js';

const PAGE = 200;
const FRAME_MS = 400;

/** A layer's scenes, and the controls that move through them. */
export class Timeline {
  private readonly store: Store;
  private readonly isReady: () => boolean;
  private readonly slider: HTMLInputElement = byId('scene');
  /** Some scenes round the one that is shown, oldest first. Others are fetched when the user reaches them. */
  scenes: ListedScene[] = [];
  private layer: string | undefined;
  private hasOlder: boolean = false;
  private hasNewer: boolean = false;
  private shown: string | undefined;
  private player: number | undefined;

  /** Playing waits for `isReady`, so that no frame is skipped on a slow link. */
  constructor(store: Store, isReady: () => boolean) {
    this.store = store;
    this.isReady = isReady;
    const byHand = (move: () => void) => (): void => {
      this.setPlaying(false);
      move();
    };
    byId('earlier').onclick = byHand(() => this.goTo(this.place - 1));
    byId('later').onclick = byHand(() => this.goTo(this.place + 1));
    this.slider.oninput = byHand(() => this.goTo(this.slider.valueAsNumber));
    byId('live').onclick = byHand(() => store.update({ time: store.state.time ? undefined : this.shown }));
    const picker = byId<HTMLInputElement>('pick-time');
    // A date means its last scan of that minute.
    picker.onchange = byHand(() => picker.value && store.update({ time: `${picker.value.slice(0, 16)}:59.999Z` }));
    byId('play').onclick = () => this.setPlaying(this.player === undefined);
    store.subscribe((before) => {
      if (before.layer !== store.state.layer || store.state.view) this.setPlaying(false);
      setPressed('live', !store.state.time);
    });
    setPressed('live', !store.state.time);
  }

  /** Scenes may have come or gone. */
  expire(): void {
    this.layer = undefined;
  }

  /** The usual time between scenes, if there are several. */
  get stepMs(): number | undefined {
    const times = this.scenes.map(({ time }) => Date.parse(time));
    const steps = times.slice(1).map((time, i) => time - times[i]);
    return steps.sort((a, b) => a - b)[(steps.length - 1) >> 1];
  }

  /** The newest scene at or before a time, or the newest of all. */
  async sceneAt(layer: Layer, time: string | undefined, signal: AbortSignal): Promise<ListedScene | undefined> {
    const moment = momentOf(time);
    const isInside = (): boolean => {
      const place = this.placeOf(moment);
      return (
        layer.name === this.layer && (place > 0 || !this.hasOlder) && (place < this.scenes.length - 1 || !this.hasNewer)
      );
    };
    // The list comes newest first, so the end of a page that has the moment well inside it is searched for.
    for (let [reach, tries] = [(meanStepMs(layer) * PAGE) / 2, 0]; tries < 24 && !isInside(); tries++) {
      const isNewest = layer.sceneCount <= PAGE || moment + reach > Date.parse(layer.latest);
      const to = isNewest ? undefined : new Date(moment + reach + 1).toISOString();
      const path = `v1/layers/${encodeURIComponent(layer.name)}/scenes`;
      const { scenes, next } = await getJson<{ scenes: ListedScene[]; next: string | null }>(
        path,
        { limit: PAGE, to },
        signal,
      );
      [this.scenes, this.layer, this.hasOlder, this.hasNewer] = [
        scenes.reverse(),
        layer.name,
        next !== null,
        !isNewest,
      ];
      reach *= this.placeOf(moment) > 0 ? 3 : 0.25;
    }
    return this.scenes[this.placeOf(moment)];
  }

  show({ time }: ListedScene, { sceneCount, earliest, latest }: Layer): void {
    this.shown = time;
    const [place, last] = [this.placeOf(Date.parse(time)), this.scenes.length - 1];
    const total = this.hasOlder ? sceneCount : this.scenes.length;
    this.slider.max = String(last);
    this.slider.value = String(place);
    this.slider.setAttribute('aria-valuetext', utc(time));
    say('scene-time', utc(time));
    say(
      'scene-place',
      this.hasNewer ? `One of ${whole(sceneCount)} scenes` : `Scene ${whole(total - last + place)} of ${whole(total)}`,
    );
    setInput('pick-time', time.slice(0, 16));
    Object.assign(byId('pick-time'), { min: earliest.slice(0, 16), max: latest.slice(0, 16) });
    for (const id of ['scene', 'earlier', 'play', 'later']) byId<HTMLButtonElement>(id).disabled = last < 1;
  }

  private get place(): number {
    return this.placeOf(momentOf(this.store.state.time ?? this.shown));
  }

  private placeOf(moment: number): number {
    return this.scenes.findLastIndex(({ time }) => Date.parse(time) <= moment);
  }

  private goTo(place: number): void {
    this.store.update({ time: this.scenes[Math.max(0, Math.min(this.scenes.length - 1, place))]?.time });
  }

  private setPlaying(isPlaying: boolean): void {
    clearInterval(this.player);
    const advance = (): void => {
      if (this.isReady() && !document.hidden) this.goTo((this.place + 1) % this.scenes.length);
    };
    this.player = isPlaying ? setInterval(advance, FRAME_MS) : undefined;
    setPressed('play', isPlaying);
  }
}

/** As in the API, a time without an offset is UTC. */
function momentOf(time: string | undefined): number {
  const moment = time ? Date.parse(time.replace(/[T ]([\d:.]+)( UTC)?$/, 'T$1Z')) : Number.NaN;
  return Number.isNaN(moment) ? Infinity : moment;
}
