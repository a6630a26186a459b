// Which of the cluster's S3 clients serves a location, and so whose settings count first.
import { readEmrNode } from '../emr-node.ts';
import type { Location } from '../location.ts';

export type Connector = 'S3A' | 'EMRFS';

/** The settings that start with one prefix. */
export interface Layer {
  connector: Connector;
  prefix: string;
}

export interface Serving {
  /** The first that sets a name wins. What the serving client is not told comes from the other. */
  layers: Layer[];
  /** S3A fills the gaps in its settings from EMRFS's, bucket by bucket, as it does from EMR 7.10. */
  translates: boolean;
}

async function isS3aTheDefault(): Promise<boolean> {
  const [, major = 0, minor = 0] = /^emr-(\d+)\.(\d+)/.exec((await readEmrNode())?.release ?? '')?.map(Number) ?? [];
  return major > 7 || (major === 7 && minor >= 10);
}

export async function servingOf(
  { scheme, authority: bucket }: Location,
  get: (key: string) => string | undefined,
): Promise<Serving> {
  const layersOf = (connector: Connector, ...prefixes: string[]): Layer[] =>
    prefixes.map((prefix) => ({ connector, prefix }));
  const [s3aBucket, s3a] = [layersOf('S3A', `fs.s3a.bucket.${bucket}.`), layersOf('S3A', 'fs.s3a.')];
  const [emrfsBucket, emrfs] = [layersOf('EMRFS', `fs.s3.bucket.${bucket}.`), layersOf('EMRFS', 'fs.s3.', 'fs.s3n.')];
  const [named, isDefault] = [get(`fs.${scheme}.impl`), await isS3aTheDefault()];
  const isS3a = named === undefined ? scheme === 's3a' || isDefault : named.includes('S3A');
  if (!isS3a) return { layers: [...emrfsBucket, ...emrfs, ...s3aBucket, ...s3a], translates: false };
  const translates = isDefault && get('fs.s3a.emrfs.compatibility.enable')?.toLowerCase() !== 'false';
  const between = translates ? [...emrfsBucket, ...s3a] : [...s3a, ...emrfsBucket];
  return { layers: [...s3aBucket, ...between, ...emrfs], translates };
}
