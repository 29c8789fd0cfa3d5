import { type Extent, intersects } from 'ol/extent.js';
import ImageTileSource from 'ol/source/ImageTile.js';
import { messageOf, type Query, request } from '../api/client.js';
import { WORLD } from './places.js';

/** Map tiles, fetched with the token. Those of the last query stay on the map until their successors arrive. */
export class TileSource extends ImageTileSource {
  pending: number = 0;
  private readonly onProblem: (message: string) => void;
  /** Part of the key, so that the blanks left by failures are not kept. */
  private failures: number = 0;
  private current: AbortController = new AbortController();

  constructor(onProblem: (message: string) => void) {
    super({ transition: 0, interpolate: false, maxZoom: 26 });
    this.onProblem = onProblem;
  }

  /** Nothing is asked for outside `extent`. `version` tells apart the answers that one query has had. */
  show(query: Query, extent: Extent | undefined, version: unknown): void {
    const key = (): string => JSON.stringify([query, version, this.failures]);
    if (key() === this.getKey()) return;
    // During a drag, the tiles that are wanted would otherwise wait behind those that no longer are.
    if (this.pending > 0) this.failures++;
    this.current.abort();
    this.current = new AbortController();
    const { signal } = this.current;
    this.setLoader(async (z, x, y) => {
      const tile = this.getTileGrid()?.getTileCoordExtent([z, x, y]) ?? [];
      const eastward = [tile[0] + WORLD, tile[1], tile[2] + WORLD, tile[3]];
      if (extent && !intersects(extent, tile) && !intersects(extent, eastward)) return blank();
      this.pending++;
      try {
        return await createImageBitmap(await (await request(`v1/tiles/${z}/${x}/${y}.png`, query, signal)).blob());
      } catch (error) {
        if (signal.aborted) throw error;
        this.failures++;
        this.onProblem(messageOf(error));
        // A tile that fails would leave the last query's in its place.
        return blank();
      } finally {
        this.pending--;
      }
    });
    this.setKey(key());
    this.setState('ready');
  }
}

function blank(): Promise<ImageBitmap> {
  return createImageBitmap(new ImageData(256, 256));
}
