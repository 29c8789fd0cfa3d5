/** What went wrong, which decides the HTTP status, the exit code and whether a retry can help. */
export type ErrorKind =
  | 'usage' // a bad parameter, flag or setting
  | 'not-found' // no such layer or scene
  | 'limit' // a well-formed request that is too large or cannot be answered exactly
  | 'bad-input' // a source file that will never read
  | 'corrupt' // stored data that fails its checks
  | 'unavailable'; // overload or an outage: try again

/** Every error meant for a user. The message names the file or parameter, the cause and the remedy. */
export class IsoquadError extends Error {
  override readonly name = 'IsoquadError';
  readonly kind: ErrorKind;
  /** Stable, in kebab case; programs may depend on it. */
  readonly code: string;
  /** Further members for the problem JSON. */
  readonly extra: Record<string, unknown>;

  constructor(kind: ErrorKind, code: string, message: string, options: ErrorDetails = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    this.kind = kind;
    this.code = code;
    this.extra = options.extra ?? {};
  }
}

export interface ErrorDetails {
  cause?: unknown;
  extra?: Record<string, unknown>;
}

export function isKind(error: unknown, kind: ErrorKind): error is IsoquadError {
  return error instanceof IsoquadError && error.kind === kind;
}

const FILE_HANDLE_ADVICE: Record<string, string | undefined> = {
  EMFILE:
    'The process has run out of file handles (EMFILE). Start it again with a higher limit on open files: "ulimit -n" in a shell, LimitNOFILE in a systemd unit, or --ulimit nofile in Docker.',
  ENFILE:
    'The machine has run out of file handles (ENFILE). Raise its limit on open files, fs.file-max, or stop the program that holds them, and start isoquad again.',
};

/** The system's code for a failure. One that has crossed threads, or has been put in our words, has it only in its text. */
function systemCodeOf(error: Error): string {
  // Messages of other kinds quote what a user wrote.
  if (error instanceof IsoquadError && error.kind !== 'unavailable') return '';
  if ('syscall' in error) return (error as NodeJS.ErrnoException).code ?? '';
  return /(?<=^|\(|: )E[MN]FILE(?=$|[:)])/.exec(error.message)?.[0] ?? '';
}

/**
 * Any file, socket or thread can be the one that finds no handle left, and the remedy that its own error gives is then
 * wrong. This gives the right error if that is the cause, however deep it lies.
 */
export function outOfFileHandles(error: unknown): IsoquadError | undefined {
  for (let cause = error, depth = 0; cause instanceof Error && depth < 8; cause = cause.cause, depth++) {
    const advice = FILE_HANDLE_ADVICE[systemCodeOf(cause)];
    if (advice) return new IsoquadError('unavailable', 'too-many-open-files', advice, { cause: error });
  }
  return undefined;
}

/** What to tell a user of an error. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? (outOfFileHandles(error) ?? error).message : String(error);
}
