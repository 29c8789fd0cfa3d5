import type { ListedScene } from '../../api/listings.js';
import { messageOf } from '../api/client.js';
import type { SceneMap } from '../map/scene-map.js';
import { byId, setPressed } from '../page/dom.js';
import type { Store } from '../page/state.js';
import type { Question } from '../question/question.js';
import { RegionList } from './region-list.js';
import { TrackList } from './track-list.js';
import { ZoneList } from './zone-list.js';

const NAMES = ['regions', 'tracks', 'zones'] as const;

/** The three lists under the answer, of which one is open. */
export class Lists {
  private readonly store: Store;
  private readonly regions: RegionList;
  private readonly tracks: TrackList;
  private readonly zones: ZoneList;

  constructor(store: Store, map: SceneMap, onProblem: (error: unknown) => void, refresh: () => void) {
    this.store = store;
    this.regions = new RegionList(map, onProblem);
    this.tracks = new TrackList(store, map);
    this.zones = new ZoneList(map, refresh);
    for (const name of NAMES)
      byId(`list-${name}`).onclick = () =>
        store.update({ list: name === 'regions' ? undefined : name, track: undefined });
    store.subscribe(() => this.showTabs());
    this.showTabs();
  }

  private get open(): (typeof NAMES)[number] {
    return NAMES.find((name) => name === this.store.state.list) ?? 'regions';
  }

  clear(note: string): void {
    this.regions.clear(note);
    this.tracks.clear(note);
    this.zones.note(note);
  }

  /** A list that fails says why in its own place. */
  async load(question: Question, count: number, scenes: readonly ListedScene[], signal: AbortSignal): Promise<void> {
    const { open } = this;
    if (open !== 'regions') this.regions.clear('');
    if (open !== 'tracks') this.tracks.clear('Following the regions…');
    try {
      if (open === 'regions') await this.regions.load(question, count, signal);
      else
        await (open === 'tracks'
          ? this.tracks.load(question, count, scenes, signal)
          : this.zones.load(question, signal));
    } catch (error) {
      signal.throwIfAborted();
      this.clear(messageOf(error));
    }
  }

  private showTabs(): void {
    for (const name of NAMES) {
      setPressed(`list-${name}`, name === this.open);
      byId(`${name}-panel`).hidden = name !== this.open;
    }
  }
}
