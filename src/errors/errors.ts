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

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
