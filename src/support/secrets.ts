import { CkptError } from './errors.ts';

export const REDACTED = '*********(redacted)';

/** Spark's default for `spark.redaction.regex`, and the other names that people give a secret. */
const IN_A_NAME = /secret|pass(word|wd|phrase)|token|credential|authorization|delegation|signature|connection.?string/;
const KIND_OF_KEY =
  'api|access|account|private|licen[cs]e|encryption|master|shared|signing|subscription|app|application|client|auth|session|storage|ssh|sas|write|hmac';
const AS_WORDS = new RegExp(`(^| )(user ?info|pwd|pw|pass|sig|sas|dsn|auth$|(${KIND_OF_KEY}) ?key)( |$)`);
/** `STRIPE_KEY`: in a variable, unlike a setting, a key is seldom anything else. */
const KEY_VARIABLE = /[A-Z\d]_KEY$/;
/** These say how a secret is used, or where it lies. */
const ABOUT_A_SECRET = / (provider|class|enabled|mechanism|type|algorithm)$/;

export function isSecretKey(key: string): boolean {
  const words = key
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .replace(/[^a-z\d]+/gi, ' ')
    .trim()
    .toLowerCase();
  if (/secret|password|token|access[.]?key/i.test(key)) return true;
  if (ABOUT_A_SECRET.test(words)) return false;
  return IN_A_NAME.test(words) || AS_WORDS.test(words) || KEY_VARIABLE.test(key);
}

/** Each pattern's first group stays. */
const SHAPES: readonly RegExp[] = [
  // The password of a URL. An S3 secret key may hold slashes.
  /(\bs3[an]?:\/\/[^\s:/@]{1,256}:)[^\s@]{1,256}(?=@)/gi,
  /(:\/\/[^\s:/@]{0,256}:)[^\s/]{1,256}(?=@)/g,
  /(\bhttps?:\/\/)[\w-]{20,256}(?=@)/gi,
  /(\bjdbc:oracle:\w+:[^\s/@]{1,256}\/)[^\s@]{1,256}(?=@)/gi,
  /(\b(?:Bearer|Basic) )(?=[\w+/.~-]*[\d=])[\w+/.~=-]{8,}/g,
  /(-----BEGIN [A-Z ]*PRIVATE KEY-----)[^]*?(?=-----END|$)/g,
  /(\/\/hooks\.slack\.com\/services\/|\/\/discord(?:app)?\.com\/api\/webhooks\/|\.webhook\.office\.com\/)[\w/@-]+/g,
  // Keys that say who issued them: AWS, Google, GitHub, GitLab, Slack, Stripe, Databricks, SendGrid, and any JWT.
  /()\b(?:A[KS]IA[A-Z\d]{16}\b|AIza[\w-]{35}|(?:gh[pousr]_|github_pat_|glpat-|xox[abprs]-|[sr]k_(?:live|test)_)[\w-]{10,}|dapi[\da-f]{32}|SG\.[\w-]{16,}\.[\w-]{16,}|eyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]*)/g,
  // An Azure storage key.
  /()(?<![\w+/])[A-Za-z\d+/]{86}==/g,
];

const NAME = String.raw`(?<![\w.-])([\w.-]{2,200})`;
const QUOTED = String.raw`\\"(?:(?!\\").)*\\"|"(?:[^"\\]|\\.)*"|'[^']*'`;
/** Each finds a name and what leads up to its value; the second pattern is that value. */
const NAMED_VALUES: readonly (readonly [RegExp, RegExp])[] = [
  // JAAS, a query, JDBC, ODBC's braces, an argument.
  [new RegExp(`${NAME} ?= ?`, 'g'), new RegExp(String.raw`${QUOTED}|\{[^}]*\}|[^\s&;,"']+`, 'y')],
  // JSON, also inside a JSON string, and Python's dictionaries.
  [new RegExp(String.raw`${NAME}\\?["']\s*:\s*`, 'g'), new RegExp(String.raw`${QUOTED}|\d+`, 'y')],
  // YAML and HTTP headers. Prose has colons too, so only the plainest names count.
  [/(?<![\w.])(pass(?:word|wd)|pwd|secret|api[_-]?key): ?/gi, new RegExp(String.raw`${QUOTED}|[^\s,;}]+`, 'y')],
  [/(?<![\w-])--(?!show-secrets)([\w.-]{2,200}) +/g, new RegExp(String.raw`${QUOTED}|[^\s-]\S*`, 'y')],
];

function hideNamed(text: string, [lead, value]: readonly [RegExp, RegExp]): string {
  let [result, copied] = ['', 0];
  for (const { 0: found, 1: name = '', index } of text.matchAll(lead)) {
    if (index < copied || !isSecretKey(name)) continue;
    value.lastIndex = index + found.length;
    const secret = value.exec(text)?.[0];
    // A hint's placeholder is none.
    if (secret === undefined || secret === 'VALUE') continue;
    result += text.slice(copied, index) + found + REDACTED;
    copied = value.lastIndex;
  }
  return result + text.slice(copied);
}

/** Hides the secrets that can be told by their shape, or by the name before them. */
export function redactText(text: string): string {
  return NAMED_VALUES.reduce(
    hideNamed,
    SHAPES.reduce((result, shape) => result.replace(shape, `$1${REDACTED}`), text),
  );
}

/** In a command a value is known to end with its word, also where it holds spaces. */
export function redactCommand(words: readonly string[]): string[] {
  return words.map((word) => {
    const [lead = '', key = ''] = /^(?:--[a-z-]+=)?([\w.-]+)=(?!VALUE$)/.exec(word) ?? [];
    return isSecretKey(key) ? lead + REDACTED : redactText(word);
  });
}

export function redactError({ code, message, hint, fixes, transient, cause }: CkptError): CkptError {
  return new CkptError(code, redactText(message), { ...redactReport({ hint, fix: fixes }), transient, cause });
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
