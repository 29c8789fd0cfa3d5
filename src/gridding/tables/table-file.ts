import { readFileSync } from 'node:fs';
import { IsoquadError } from '../../errors/errors.js';

/** Failures that trying again will not cure. */
const REMEDIES: Record<string, string> = {
  ENOENT: 'there is no such file. Check the path.',
  ENOTDIR: 'there is no such file. Check the path.',
  EISDIR: 'it is a folder. Give one file.',
  EACCES: 'it may not be read. Check its permissions.',
  EPERM: 'it may not be read. Check its permissions.',
  ERR_FS_FILE_TOO_LARGE: 'it is larger than 2 GiB. Leave out the columns and rows that are not needed.',
};

export function readWhole(path: string, name: string): Uint8Array {
  try {
    return readFileSync(path);
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    const problem = REMEDIES[code] ?? `it cannot be read (${code}). Try again later.`;
    throw new IsoquadError(REMEDIES[code] ? 'bad-input' : 'unavailable', 'unreadable-file', `${name}: ${problem}`);
  }
}
