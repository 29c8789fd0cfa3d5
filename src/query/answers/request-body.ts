import { messageOf } from '../../errors/errors.js';
import type { QueryRun } from '../evaluator/run/query-run.js';
import { badParameter, type GivenParameters } from '../language/parameters.js';

/** About what a body of coordinates takes as text and then as arrays, for each of its bytes. */
const PARSED_BYTES = 4;

/** The parameters of a URL, with those of a JSON body. */
export function withBody(run: QueryRun, given: GivenParameters, body: Uint8Array | undefined): GivenParameters {
  if (!body) return given;
  run.memory.take(PARSED_BYTES * body.length, "the request's body");
  const text = Buffer.from(body.buffer, body.byteOffset, body.length).toString().trim();
  if (text === '') return given;
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch (error) {
    throw badParameter(`The body is not JSON (${messageOf(error)}). Send the parameters as a JSON object.`);
  }
  if (typeof parsed !== 'object' || parsed === null || Array.isArray(parsed))
    throw badParameter('The body is not an object. Send the parameters as a JSON object.');
  const twice = Object.keys(given).find((name) => Object.hasOwn(parsed, name));
  if (twice) throw badParameter(`${twice.slice(0, 60)} is in both the URL and the body. Give it once.`);
  return { ...given, ...parsed };
}
