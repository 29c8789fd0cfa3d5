import type { ListedScene } from '../../api/listings.js';
import { getJson } from '../api/client.js';
import { byId, say, setPressed } from '../page/dom.js';
import { utc, whole } from '../page/format.js';
import type { Store } from '../page/state.js';

const PAGE = 200;
const FRAME_MS = 400;

/** A layer's scenes, and the controls that move through them. */
export class Timeline {
  private readonly store: Store;
  private readonly isReady: () => boolean;
  private readonly slider: HTMLInputElement = byId('scene');
  /** Oldest first. Older ones are fetched when the user reaches them. */
  private scenes: ListedScene[] = [];
  private layer: string | undefined;
  private cursor: string | undefined;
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

  /** The newest scene at or before a time, or the newest of all. */
  async sceneAt(layer: string, time: string | undefined, signal: AbortSignal): Promise<ListedScene | undefined> {
    const moment = momentOf(time);
    while (layer !== this.layer || (this.cursor && Date.parse(this.scenes[0].time) >= moment)) {
      const isMore = layer === this.layer;
      const { scenes, next } = await getJson<{ scenes: ListedScene[]; next: string | null }>(
        `v1/layers/${encodeURIComponent(layer)}/scenes`,
        { limit: PAGE, cursor: isMore ? this.cursor : undefined },
        signal,
      );
      this.scenes = [...scenes.reverse(), ...(isMore ? this.scenes : [])];
      [this.layer, this.cursor] = [layer, next ?? undefined];
    }
    return this.scenes[this.placeOf(moment)];
  }

  show({ time }: ListedScene, sceneCount: number): void {
    this.shown = time;
    const [place, last] = [this.placeOf(Date.parse(time)), this.scenes.length - 1];
    const total = this.cursor ? sceneCount : this.scenes.length;
    this.slider.max = String(last);
    this.slider.value = String(place);
    this.slider.setAttribute('aria-valuetext', utc(time));
    say('scene-time', utc(time));
    say('scene-place', `Scene ${whole(total - last + place)} of ${whole(total)}`);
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
  const moment = time ? Date.parse(/T[\d:.]+$/.test(time) ? `${time}Z` : time) : Number.NaN;
  return Number.isNaN(moment) ? Infinity : moment;
}
