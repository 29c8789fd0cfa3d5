const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/**
 * Shows control codes as JSON's escapes, and so too the marks that end a line or reverse its text. A name from a file or
 * a bucket then cannot steer a terminal, or pass for a line of its own.
 */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (code) => SHORT_ESCAPES[code] ?? `\\u${code.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
