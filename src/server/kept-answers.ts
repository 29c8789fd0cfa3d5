// The length of most streamed answers is unknown until they end. To serve HEAD and ranges, such an answer is made once
// into a temporary file, and kept for the ranges that follow.
import { LRUCache } from 'lru-cache';
import { IsoquadError } from '../errors/errors.js';
import type { StreamedAnswer } from '../query/answers/output/answer.js';
import { TemporaryFile } from '../storage/temporary-file.js';

interface KeptAnswer {
  file: TemporaryFile;
  /** Its readers, and the cache while it is there. The file is closed when none is left. */
  users: number;
}

const MAX_BYTES = 2 ** 31;
const MAX_ANSWERS = 64;
const IDLE_MS = 60_000;

export class KeptAnswers {
  /** Of all the files that are open, kept or not. */
  private bytes: number = 0;
  private readonly byEtag = new LRUCache<string, KeptAnswer>({
    max: MAX_ANSWERS,
    ttl: IDLE_MS,
    ttlAutopurge: true,
    updateAgeOnGet: true,
    dispose: (kept) => this.release(kept),
  });

  /** The body is read only if it is not kept already. The file stays open until `release` is called. */
  async open({ etag, body }: StreamedAnswer): Promise<{ file: TemporaryFile; release(): void }> {
    const kept = (etag && this.byEtag.get(etag)) || { file: await this.write(body), users: 0 };
    if (kept.users++ === 0 && etag) {
      kept.users++;
      this.byEtag.set(etag, kept);
    }
    return { file: kept.file, release: () => this.release(kept) };
  }

  close(): void {
    this.byEtag.clear();
  }

  private async write(body: StreamedAnswer['body']): Promise<TemporaryFile> {
    const file = await TemporaryFile.create();
    let taken = 0;
    try {
      for await (const chunk of body) {
        this.makeRoom(taken, chunk.length);
        this.bytes += chunk.length;
        taken += chunk.length;
        await file.append(chunk);
      }
      return file;
    } catch (error) {
      this.bytes -= taken;
      await file.close();
      throw error;
    }
  }

  private release(kept: KeptAnswer): void {
    if (--kept.users > 0) return;
    this.bytes -= kept.file.length;
    kept.file.close().catch(() => {});
  }

  private makeRoom(taken: number, more: number): void {
    const limit = `${MAX_BYTES / 2 ** 30} GiB`;
    if (taken + more > MAX_BYTES) {
      const message = `The answer is over ${limit}, too large for HEAD or a range. Get it whole with a plain GET, or narrow the query.`;
      throw new IsoquadError('limit', 'too-large-for-ranges', message);
    }
    while (this.bytes + more > MAX_BYTES) {
      if (this.byEtag.pop()) continue;
      const message = `Other downloads hold the ${limit} that is kept for HEAD and ranges. Try again shortly, or use a plain GET.`;
      throw new IsoquadError('unavailable', 'overloaded', message);
    }
  }
}
