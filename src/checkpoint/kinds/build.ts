import type { ClassFile } from '../../formats/java/class-file.ts';

/** What the job is to run with from now on. */
export interface Build {
  /** Those of these classes that the given jars hold. Undefined if none were given. */
  classes?: (names: ReadonlySet<string>) => Promise<ReadonlyMap<string, ClassFile>>;
  /** Such as `3.11`. */
  python?: string;
  /** Such as `3.5`. */
  spark?: string;
}

export function isOlder(version: string, than: string): boolean {
  return version.localeCompare(than, 'en', { numeric: true }) < 0;
}
