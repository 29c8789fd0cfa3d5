import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';

const HOST = hostname()
  .replace(/[^A-Za-z0-9-]/g, '-')
  .slice(0, 100);

/** Marks what this process has begun and must finish. The random part tells it from an earlier one with its id. */
export const OWNER = `${HOST}_${process.pid}_${randomUUID().slice(0, 8)}`;

/** Whether an owner is known to have ended. Nothing is known of those on other hosts. */
export function hasEnded(owner: string): boolean {
  const [host, pid] = owner.split('_');
  if (owner === OWNER || host !== HOST) return false;
  if (Number(pid) === process.pid) return true;
  try {
    // Signal 0 only asks whether the process exists.
    return !process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}
