import type { Match } from '../api/activity.js';
import type { Layer } from '../api/listings.js';
import { getJson, messageOf } from './api/client.js';
import { listen } from './api/events.js';
import { MapView } from './map-view.js';
import { byId, say, setPressed } from './page/dom.js';
import { Store } from './page/state.js';
import { ThroughputView } from './throughput/throughput-view.js';

/** However fast scenes arrive, the page catches up at most this often. */
const CATCH_UP_MS = 500;

const store = new Store();
const map = new MapView(store);
const throughput = new ThroughputView();
let layers: Layer[] | undefined;
let problem: string | undefined;
let isBehind = true;

function showNotice(): void {
  const isEmpty = !problem && layers?.length === 0;
  byId('notice').dataset.state = problem ? 'error' : isEmpty ? 'empty' : 'loading';
  say('notice-title', problem ? 'Cannot list the layers' : isEmpty ? 'Nothing is indexed yet' : 'Loading');
  const advice = 'Index some files, watch a source, or try the simulated feed. The map opens with the first scene.';
  say('notice-text', problem ? `${problem} The console keeps trying.` : isEmpty ? advice : undefined);
  byId('notice-commands').hidden = !isEmpty;
}

function showView(): void {
  const isMap = store.state.view !== 'throughput';
  const hasLayers = Boolean(layers?.length);
  byId('map-view').hidden = !(isMap && hasLayers);
  byId('notice').hidden = !isMap || hasLayers;
  byId('throughput-view').hidden = isMap;
  setPressed('show-map', isMap);
  setPressed('show-throughput', !isMap);
  document.title = [isMap ? store.state.layer : 'Throughput', 'isoquad'].filter(Boolean).join(' · ');
  showNotice();
}

async function catchUp(): Promise<void> {
  if (isBehind && !map.isBusy) {
    isBehind = false;
    try {
      ({ layers } = await getJson<{ layers: Layer[] }>('v1/layers'));
      problem = undefined;
    } catch (error) {
      problem = messageOf(error);
      isBehind = true;
    }
    showView();
    if (layers && !problem) for (const view of [map, throughput]) view.setLayers(layers);
  }
  setTimeout(catchUp, problem ? 4 * CATCH_UP_MS : CATCH_UP_MS);
}

byId('show-map').onclick = () => store.navigate({ view: undefined });
byId('show-throughput').onclick = () => store.navigate({ view: 'throughput' });
store.subscribe(showView);
showView();
void catchUp();
void throughput.poll();
void listen({
  onEvent(type: string, data: unknown): void {
    if (type === 'match') throughput.addMatch(data as Match);
    else isBehind = true;
  },
  onConnection(isOpen: boolean): void {
    say('connection', isOpen ? 'Connected' : 'Reconnecting');
    byId('connection').dataset.state = isOpen ? 'good' : 'bad';
    isBehind ||= isOpen;
  },
});
