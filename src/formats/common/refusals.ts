import { IsoquadError, isKind, messageOf } from '../../errors/errors.js';

// These messages continue a sentence that starts with the file's name, which `naming` puts in front.

export const TO_COG = 'gdal_translate -of COG -co COMPRESS=DEFLATE IN OUT.tif';
const MAX_SIDE = 2 ** 22;
/** Any file may claim this many cells; beyond it, only as many for each of its bytes as real compression gives. */
const FREE_CELLS = 2 ** 32;
const CELLS_PER_BYTE = 2048;

export function damaged(cause: string): IsoquadError {
  return new IsoquadError('bad-input', 'damaged-file', `is damaged: ${cause}. Fetch or write it again.`);
}

/** For what no one command converts. `advice` is one or more whole sentences. */
export function unconvertible(what: string, advice: string): IsoquadError {
  return new IsoquadError('bad-input', 'unsupported-format', `${what}, which isoquad does not read. ${advice}`);
}

export function unsupported(what: string, command: string = TO_COG): IsoquadError {
  return unconvertible(what, `Convert it with: ${command}`);
}

/** The options and the file do not go together. */
export function misfit(message: string): IsoquadError {
  return new IsoquadError('bad-input', 'options-do-not-fit', message);
}

export function tooLarge(claim: string, remedy: string): IsoquadError {
  return new IsoquadError('bad-input', 'raster-too-large', `claims ${claim}, which is too large. ${remedy}`);
}

export function checkSize(width: number, height: number, fileBytes: number): void {
  if (![width, height].every((side) => Number.isInteger(side) && side > 0)) {
    throw damaged(`its size is given as ${width} by ${height} cells`);
  }
  if (Math.max(width, height) > MAX_SIDE || width * height > Math.max(FREE_CELLS, fileBytes * CELLS_PER_BYTE)) {
    const remedy = 'If that is right, cut out a part with: gdal_translate -srcwin COL ROW WIDTH HEIGHT IN OUT.tif';
    throw tooLarge(`${width} by ${height} cells in ${fileBytes} bytes`, remedy);
  }
}

/** A failure of the disk, the memory or the installation, which says nothing about the file. */
function isMachineError(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const { syscall, code = '' } = error as NodeJS.ErrnoException;
  return syscall !== undefined || /MODULE_NOT_FOUND/.test(code) || /allocation failed|Memory\.grow/.test(error.message);
}

/** What to throw for an error met while reading the file called `name`. */
export function naming(name: string, error: unknown): unknown {
  if (isMachineError(error) || (error instanceof IsoquadError && error.kind !== 'bad-input')) return error;
  const { code, message, extra } = isKind(error, 'bad-input')
    ? error
    : damaged(`it does not parse (${messageOf(error)})`);
  return new IsoquadError('bad-input', code, `${name} ${message}`, { cause: error, extra });
}
