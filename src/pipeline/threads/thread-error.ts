import { type ErrorKind, IsoquadError } from '../../errors/errors.js';

/** An error loses its class between threads, so it crosses as data. */
export interface ThreadError {
  threadError: { kind: ErrorKind; code: string; message: string };
}

/** Undefined for an error that is not meant for a user. `name` is that of the file that was being read. */
export function threadErrorOf(error: unknown, name: string): ThreadError | undefined {
  if (error instanceof IsoquadError)
    return { threadError: { kind: error.kind, code: error.code, message: error.message } };
  if (!(error instanceof Error && 'syscall' in error)) return undefined;
  const { code } = error as NodeJS.ErrnoException;
  const denied = code === 'EACCES' || code === 'EPERM';
  const message = `${name} cannot be read (${code}). ${denied ? 'Check its permissions.' : 'Try again later.'}`;
  return { threadError: { kind: denied ? 'bad-input' : 'unavailable', code: 'unreadable-file', message } };
}
