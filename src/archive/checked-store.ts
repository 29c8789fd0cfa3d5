import type { Catalog } from '../catalog/catalog.js';
import { isS3Url } from '../config/s3-address.js';
import { IsoquadError, isKind } from '../errors/errors.js';
import type { ByteRange, Store, StoredObject } from '../storage/store.js';
import { type Comparison, compareIdentities, encodeIdentity, IDENTITY_KEY, mismatch, readStoreId } from './identity.js';

/** A folder is checked before every write. In S3 that would double the requests, and no bucket is unmounted. */
const S3_RECHECK_MS = 2000;

/** A store that is changed only while it is the one that belongs to the catalog. */
export class CheckedStore implements Store {
  private readonly store: Store;
  private readonly catalog: Catalog;
  private readonly location: string;
  /** The id that both were last seen to hold, and when. */
  private matched: { id: string; time: number } | undefined;
  private claiming: Promise<void> | undefined;

  constructor(store: Store, catalog: Catalog, location: string) {
    this.store = store;
    this.catalog = catalog;
    this.location = location;
  }

  /** Changes nothing. */
  compare(): Promise<Comparison> {
    return compareIdentities(this.catalog, this.store);
  }

  /** Throws the reason if the store is not the catalog's. It changes nothing, and its message names no place. */
  async probe(): Promise<void> {
    const refusal = !(await this.stillMatches()) && mismatch(await this.compare());
    if (refusal) throw refusal;
  }

  /** Throws the reason if the store is not the catalog's. An archive that holds scenes and lacks an id gains one. */
  async check(): Promise<void> {
    if (await this.stillMatches()) return;
    const comparison = await this.compare();
    // Until something is stored, a mistyped --store must tie the catalog to nothing.
    if (comparison.standing !== 'new') await this.accept(comparison);
  }

  /** Makes the two one archive, whatever their standing. The store's id stays if it has one. */
  async bind({ record, storeId }: Comparison): Promise<void> {
    const { identity } = this.catalog;
    const id = storeId ?? (await identity.propose());
    if (!storeId) await this.store.put(IDENTITY_KEY, encodeIdentity(id));
    if ((record?.id !== id || record.store !== this.location) && !(await identity.bind(id, this.location))) {
      throw new IsoquadError(
        'unavailable',
        'foreign-store',
        'The catalog has just been given another store. Check --store.',
      );
    }
    this.matched = { id, time: Date.now() };
  }

  /** The error for a comparison, if it is a mismatch. */
  refusal(comparison: Comparison): IsoquadError | undefined {
    return mismatch(comparison, this.location);
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    await this.claim();
    await this.store.put(key, bytes);
  }

  async delete(key: string): Promise<void> {
    await this.claim();
    await this.store.delete(key);
  }

  get(key: string): Promise<Uint8Array | undefined> {
    return this.store.get(key);
  }

  async read(key: string, ranges: readonly ByteRange[], signal?: AbortSignal): Promise<Uint8Array[]> {
    try {
      return await this.store.read(key, ranges, signal);
    } catch (error) {
      // A file that is missing with its whole store calls for no repair.
      if (isKind(error, 'corrupt')) await this.probe();
      throw error;
    }
  }

  list(prefix: string): AsyncIterable<StoredObject> {
    return this.store.list(prefix);
  }

  close(): Promise<void> {
    return this.store.close();
  }

  private async claim(): Promise<void> {
    if (await this.stillMatches()) return;
    this.claiming ??= this.compare()
      .then((comparison) => this.accept(comparison))
      .finally(() => {
        this.claiming = undefined;
      });
    await this.claiming;
  }

  private accept(comparison: Comparison): Promise<void> {
    const refusal = this.refusal(comparison);
    return refusal ? Promise.reject(refusal) : this.bind(comparison);
  }

  private async stillMatches(): Promise<boolean> {
    const { matched } = this;
    if (!matched) return false;
    const now = Date.now();
    if (isS3Url(this.location) && now >= matched.time && now < matched.time + S3_RECHECK_MS) return true;
    if ((await readStoreId(this.store)) !== matched.id) return false;
    matched.time = now;
    return true;
  }
}
