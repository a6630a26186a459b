import type { Entry } from '../store.ts';

/** HDFS changes no byte of a file in place, and a file that is made again gets a new inode. */
export function versionOf(kind: Entry['kind'], fileId: number | undefined): Pick<Entry, 'version'> {
  return kind === 'file' && fileId ? { version: String(fileId) } : {};
}

/**
 * The bits that bound a new file or folder below a default ACL, where HDFS takes them in place of its mode. Those of the
 * group become the ACL's mask. Hadoop's client sends all bits. These let the ACL's users write, but only where the
 * source's group may read, and give others no more than the source does.
 */
export function unmaskedMode(mode: number): number {
  return mode | ((mode & 0o040) >> 1);
}

/** The permission bits of a copy. Its owner can always mend it. */
export function fileMode(sourceMode = 0o644): number {
  return (sourceMode & 0o777) | 0o600;
}
