export const REDACTED = '*********(redacted)';

// Spark's default for `spark.redaction.regex`.
const SECRET_KEY = /secret|password|token|access[.]?key/i;

export function isSecretKey(key: string): boolean {
  return SECRET_KEY.test(key);
}

const SECRETS_IN_TEXT: readonly RegExp[] = [
  // The password of a URL. An S3 secret key may hold slashes.
  /(\bs3[an]?:\/\/[^\s:/@]{1,256}:)[^\s@]{1,256}(?=@)/gi,
  /(:\/\/[^\s:/@]{0,256}:)[^\s/]{1,256}(?=@)/g,
  // `password="…"` in a JAAS line; `token=…` in a query, a JDBC URL or an argument.
  /((?:secret|password|passwd|token|access[._-]?key|delegation|signature)[\w.-]{0,64} ?= ?)(?:"(?:[^"\\]|\\.)*"|'[^']*'|[^\s&;,"']+)/gi,
];

/** Hides the secrets that can be told from the text around them. */
export function redactText(text: string): string {
  return SECRETS_IN_TEXT.reduce((result, pattern) => result.replace(pattern, `$1${REDACTED}`), text);
}

/** Applies `redactText` to every string of a report. */
export function redactReport<Report>(report: Report): Report {
  const visit = (value: unknown): unknown => {
    if (typeof value === 'string') return redactText(value);
    if (Array.isArray(value)) return value.map(visit);
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, visit(item)]));
  };
  return visit(report) as Report;
}
