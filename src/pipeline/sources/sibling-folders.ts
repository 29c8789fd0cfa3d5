import { isS3Url } from '../../config/s3-address.js';

/**
 * S3 matches a prefix as text, so `s3://b/in` takes `in-old/` as well as `in/`. The function that this returns gives a
 * warning for the first object that lies in such a folder, and nothing for any other.
 */
export function siblingFolderCheck(url: string): (uri: string) => string | undefined {
  let isSaid = !isS3Url(url) || url.endsWith('/');
  return (uri) => {
    const rest = !isSaid && uri.startsWith(url) && /^[^/]+\//.exec(uri.slice(url.length))?.[0];
    if (!rest) return undefined;
    isSaid = true;
    return `${url} is a prefix, so it also takes ${url}${rest}. If only one folder is meant, write ${url}/.`;
  };
}
