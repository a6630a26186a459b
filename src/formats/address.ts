/** A URI or absolute path as Hadoop's `Path` writes it: raw, never percent-encoded. */
export interface Address {
  /** In lower case; empty for a bare path. */
  scheme: string;
  /** As written, with user and port. */
  authority: string;
  /** Without a trailing slash, so empty for the root. */
  path: string;
}

export const DEFAULT_NAMENODE_PORT = 8020;

export function parseAddress(text: string): Address | undefined {
  const match = /^(?:([a-z][a-z0-9+.-]*):(?:\/\/([^/]*)|(?=\/)))?(\/.*)?$/is.exec(text);
  if (!match || text === '') return undefined;
  const [, scheme = '', authority = '', path = ''] = match;
  return { scheme: scheme.toLowerCase(), authority, path: withoutTrailingSlashes(path) };
}

export interface Authority {
  /** What stands before an `@`: a login, or an Azure container. */
  userInfo: string | undefined;
  /** Without the brackets of an IPv6 address. */
  host: string;
  port: number | undefined;
}

export function parseAuthority(authority: string): Authority | undefined {
  const [, userInfo, host, digits] = /^(?:(.*)@)?(\[[\da-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?$/is.exec(authority) ?? [];
  const port = digits === undefined ? undefined : Number(digits);
  if (host === undefined || port === 0 || (port ?? 0) > 65_535) return undefined;
  return { userInfo, host: host.replace(/^\[|\]$/g, ''), port };
}

function withoutTrailingSlashes(path: string): string {
  let end = path.length;
  while (path[end - 1] === '/') end--;
  return path.slice(0, end);
}

/** The spelling of Hadoop's `Path.toString`: `file:/a`, `hdfs://nn:8020/a`. */
export function formatAddress({ scheme, authority, path }: Address): string {
  if (scheme === '') return path || '/';
  return authority === '' ? `${scheme}:${path || '/'}` : `${scheme}://${authority}${path}`;
}

/** Equal for two addresses exactly when they are on one file system. */
export function fileSystemKey({ scheme, authority }: Address): string {
  const host = authority.toLowerCase();
  const defaultPort = `:${DEFAULT_NAMENODE_PORT}`;
  return `${scheme}://${scheme === 'hdfs' && host.endsWith(defaultPort) ? host.slice(0, -defaultPort.length) : host}`;
}

/** `hdfs://host:port` as written, if the text is a URI that names a NameNode. */
export function namenodeOf(text: string): string | undefined {
  const address = parseAddress(text);
  return address?.scheme === 'hdfs' && address.authority !== '' ? `hdfs://${address.authority}` : undefined;
}

/** What follows `prefix` in `text` (empty, or starting with a slash); undefined if it does not lie under it. */
export function pathUnder(prefix: string, text: string): string | undefined {
  const [outer, inner] = [parseAddress(prefix), parseAddress(text)];
  if (!outer || !inner || fileSystemKey(outer) !== fileSystemKey(inner)) return undefined;
  return `${inner.path}/`.startsWith(`${outer.path}/`) ? inner.path.slice(outer.path.length) : undefined;
}

/** Whether a job could name this folder by its path alone: through the default file system, or as a local file. */
export function canBeBare({ scheme }: Address): boolean {
  return ['', 'hdfs', 'viewfs', 'file', 'dbfs', 'maprfs'].includes(scheme);
}

export function sameAddress(left: string, right: string): boolean {
  return pathUnder(left, right) === '';
}

/** Of a URI. */
export function hostOf(uri: string): string | undefined {
  return parseAuthority(parseAddress(uri)?.authority ?? '')?.host;
}
