import { PriorityQueue } from '@datastructures-js/priority-queue';
import type { Job } from './job.js';

/** After this many jobs have jumped the queue, one that has waited longest gets a turn. */
const OVERTAKES = 7;

interface Place<Item> {
  item: Item;
  job: Job;
  taken: boolean;
}

const byUrgency = ({ job: a }: Place<unknown>, { job: b }: Place<unknown>): number =>
  b.priority - a.priority || b.scanTime - a.scanTime || (a.object.uri < b.object.uri ? -1 : 1);
const byWait = (a: Place<unknown>, b: Place<unknown>): number => a.job.seen - b.job.seen || byUrgency(a, b);

/** Waiting jobs: the highest priority first, then the newest scan, with a share kept for the longest wait. */
export class Backlog<Item extends { job: Job }> {
  size = 0;
  // Each job stands in both queues. The copy of one that was taken is dropped when it comes up.
  private urgent = new PriorityQueue<Place<Item>>(byUrgency);
  private waiting = new PriorityQueue<Place<Item>>(byWait);
  private overtakes = 0;

  add(item: Item): void {
    const place = { item, job: item.job, taken: false };
    this.urgent.enqueue(place);
    this.waiting.enqueue(place);
    this.size++;
  }

  take(): Item | undefined {
    const [best, oldest] = [front(this.urgent), front(this.waiting)];
    if (!best || !oldest) return undefined;
    const overtaking = best.job.seen > oldest.job.seen && this.overtakes < OVERTAKES;
    this.overtakes = overtaking ? this.overtakes + 1 : 0;
    const place = overtaking ? best : oldest;
    place.taken = true;
    this.size--;
    if (this.urgent.size() + this.waiting.size() > 3 * this.size + 64) this.rebuild(this.places());
    return place.item;
  }

  /** Keeps `count` jobs, mostly the most urgent and partly the longest waiting, and returns the others. */
  trim(count: number): Item[] {
    const places = this.places();
    const kept = new Set(places.toSorted(byWait).slice(0, count >> 3));
    for (const place of places) if (kept.size < count) kept.add(place);
    this.rebuild([...kept]);
    return places.filter((place) => !kept.has(place)).map(({ item }) => item);
  }

  private places(): Place<Item>[] {
    return this.urgent.toArray().filter(({ taken }) => !taken);
  }

  private rebuild(places: Place<Item>[]): void {
    this.urgent = PriorityQueue.fromArray([...places], byUrgency);
    this.waiting = PriorityQueue.fromArray([...places], byWait);
    this.size = places.length;
  }
}

function front<Item>(queue: PriorityQueue<Place<Item>>): Place<Item> | null {
  while (queue.front()?.taken) queue.dequeue();
  return queue.front();
}
