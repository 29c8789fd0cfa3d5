import { readFile, stat } from 'node:fs/promises';
import { basename } from 'node:path';

/** Such as `node isoquad run`. The flags and arguments are left out, since they may hold passwords. */
async function commandOf(pid: string): Promise<string> {
  const line = await readFile(`/proc/${pid}/cmdline`, 'utf8').catch(() => '');
  const [program, script = '', command = ''] = line.split('\0');
  const words = [basename(program), /^[^-][^:?=]*$/.test(script) ? basename(script) : ''];
  if (words[1] && /^[a-z]+$/.test(command)) words.push(command);
  return words.join(' ').trim();
}

/** The processes that hold a lock on a file. Only Linux tells, and not of those in other containers. */
export async function lockHolders(path: string): Promise<string[]> {
  const [{ ino }, locks] = await Promise.all([
    stat(path, { bigint: true }),
    readFile('/proc/locks', 'utf8').catch(() => ''),
  ]);
  const held = locks.matchAll(new RegExp(`POSIX +\\w+ +\\w+ +([1-9]\\d*) +\\w+:\\w+:${ino} `, 'g'));
  return Promise.all(
    [...new Set(Array.from(held, ([, pid]) => pid))].map(async (pid) => {
      const command = await commandOf(pid);
      return `process ${pid}${command && ` (${command})`}`;
    }),
  );
}
