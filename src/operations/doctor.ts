import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import type { Finding } from '../checkpoint/findings/finding.ts';
import { withSession, type OperationOptions, type Place, type Session } from '../pipeline/session.ts';
import { collect, fileFromBytes } from '../stores/content.ts';
import { checksumMismatch } from '../stores/failures.ts';
import { loadHadoopConfig } from '../stores/hdfs/hadoop-config.ts';
import { locate } from '../stores/location.ts';
import type { Entry, Store } from '../stores/store.ts';
import { temporarySibling } from '../stores/temporary-name.ts';
import { CkptError, hasCode, type ErrorCode } from '../support/errors.ts';

export interface DoctorOptions extends OperationOptions {
  /** By default the cluster's default file system. */
  locations?: readonly string[];
  /** Also write a probe, read it back and delete it. */
  write?: boolean;
}

export type Ability = 'reach' | 'list' | 'read' | 'write' | 'delete';

export interface AbilityCheck {
  ability: Ability;
  outcome: 'ok' | 'failed' | 'not-tried';
  /** What was seen, or why it was not tried. */
  detail: string;
  /** Of a failure. */
  code?: ErrorCode;
}

export interface Diagnosis {
  location: string;
  /** The protocol and the server. Like the next three, null where it does not apply or could not be found out. */
  route: string | null;
  identity: string | null;
  region: string | null;
  encryption: string | null;
  /** Settings that matter here, and those that ckpt does not honour. */
  notes: string[];
  checks: AbilityCheck[];
}

export interface DoctorReport {
  /** The folder of Hadoop's configuration, if this machine has one. */
  hadoopConfig: string | null;
  locations: Diagnosis[];
  findings: Finding[];
}

/** What each ability takes: in IAM, and on a file system with permissions. */
const PERMISSIONS: Partial<Record<Ability, [s3: string, folder: string]>> = {
  list: ['s3:ListBucket on the bucket', 'r and x on the folder, and x on those above it'],
  read: ['s3:GetObject, and under SSE-KMS kms:Decrypt', 'r on the file'],
  write: ['s3:PutObject, with --acl s3:PutObjectAcl, and under SSE-KMS kms:GenerateDataKey', 'w and x on the folder'],
  delete: ['s3:DeleteObject', 'w and x on the folder'],
};
const MOST_FOLDERS_SEARCHED = 20;

class Examination {
  readonly checks: AbilityCheck[] = [];
  readonly findings: Finding[] = [];

  constructor(private readonly uri: string) {}

  /** `work` says what it saw. Gives whether it succeeded. */
  async check(ability: Ability, work: () => Promise<string>): Promise<boolean> {
    try {
      this.checks.push({ ability, outcome: 'ok', detail: await work() });
      return true;
    } catch (error) {
      if (!(error instanceof CkptError) || error.code === 'interrupted') throw error;
      const { code, message } = error;
      const permission = PERMISSIONS[ability]?.[this.uri.startsWith('s3') ? 0 : 1];
      const needed =
        code === 'denied' && permission && !message.startsWith('No valid') ? `It takes ${permission}. ` : '';
      this.checks.push({ ability, outcome: 'failed', detail: message, code });
      const hint = needed + (error.hint ?? '');
      this.findings.push({
        code: 'no-access',
        severity: 'error',
        message: `Cannot ${ability} ${this.uri}: ${message}`,
        hint,
      });
      return false;
    }
  }

  skip(ability: Ability, detail: string): void {
    this.checks.push({ ability, outcome: 'not-tried', detail });
  }
}

/** The folder itself, or the nearest above it that exists. An object store needs none. */
async function existingFolder(store: Store, path: string): Promise<string> {
  if (path === '/' || (await store.stat(path))?.kind === 'directory') return path;
  return existingFolder(store, posix.dirname(path));
}

/** Looks a little way down, since a location may be the top of a whole warehouse. */
async function someFile(store: Store, path: string, entries: Entry[]): Promise<string | undefined> {
  const listings = [{ path, entries }];
  for (const listing of listings) {
    const file = listing.entries.find(({ kind, size, archived }) => kind === 'file' && size > 0 && !archived);
    if (file) return posix.join(listing.path, file.path);
    for (const entry of listing.entries.filter(({ kind }) => kind === 'directory')) {
      if (listings.length > MOST_FOLDERS_SEARCHED) break;
      const below = posix.join(listing.path, entry.path);
      listings.push({ path: below, entries: await store.list(below, { shallow: true }).catch(() => []) });
    }
  }
  return undefined;
}

async function tryReading(exam: Examination, { store, location: { path } }: Place): Promise<void> {
  let file: string | undefined;
  await exam.check('list', async () => {
    try {
      const entries = await store.list(path, { shallow: true });
      file = await someFile(store, path, entries);
      return `${entries.length} at its top`;
    } catch (error) {
      const entry = await store.stat(path);
      if (entry?.kind === 'file') file = path;
      else if (entry || !hasCode(error, 'not-found')) throw error;
      return entry ? 'it is a file' : 'it does not exist yet';
    }
  });
  const found = file;
  if (found === undefined) {
    exam.skip('read', 'no file was found to read');
    return;
  }
  await exam.check('read', async () => {
    await collect(await store.open(found, { offset: 0, length: 1 }), found, 1);
    return store.uri(found);
  });
}

async function tryWriting(exam: Examination, session: Session, place: Place): Promise<void> {
  const { store, location } = place;
  const content = randomBytes(16);
  let probe: string | undefined;
  const isWritten = await exam.check('write', async () => {
    const isFile = (await store.stat(location.path).catch(() => undefined))?.kind === 'file';
    const below = isFile ? posix.dirname(location.path) : location.path;
    probe = temporarySibling(posix.join(store.renames ? await existingFolder(store, below) : below, 'probe'));
    await store.write(fileFromBytes(probe, content));
    return store.uri(probe);
  });
  const path = probe;
  if (!isWritten || path === undefined) {
    if (path !== undefined) await session.tidy(place, (own) => own.remove([path], { files: true }));
    exam.skip('delete', 'nothing was written');
    return;
  }
  await exam.check('read', async () => {
    const held = await collect(await store.open(path), path, content.length);
    if (!held.equals(content)) throw checksumMismatch(store.uri(path), 'the probe', 'other bytes');
    return 'the probe';
  });
  await exam.check('delete', () => store.remove([path], { files: true }).then(() => 'the probe'));
}

async function diagnose(session: Session, text: string, write: boolean): Promise<[Diagnosis, Finding[]]> {
  const { uri, path } = await locate(text);
  const exam = new Examination(uri);
  const diagnosis: Diagnosis = {
    location: uri,
    route: null,
    identity: null,
    region: null,
    encryption: null,
    notes: [],
    checks: exam.checks,
  };
  const isReached = await exam.check('reach', async () => {
    const {
      route,
      identity = null,
      region = null,
      encryption = null,
      notes = [],
    } = (await (await session.place(text)).store.describe?.(path)) ?? { route: "this machine's disk" };
    Object.assign(diagnosis, { route, identity, region, encryption, notes });
    return route;
  });
  if (isReached) {
    const place = await session.place(text);
    await tryReading(exam, place);
    if (write) await tryWriting(exam, session, place);
    else exam.skip('write', 'add --write');
    // S3 tells the region only when it is asked for something.
    diagnosis.region = (await place.store.describe?.(path))?.region ?? null;
  }
  return [diagnosis, exam.findings];
}

/** Says how each location would be reached, and tries what a move needs there. */
export function doctor({ locations = [], write = false, ...options }: DoctorOptions = {}): Promise<DoctorReport> {
  // The notes hold each warning.
  return withSession({ ...options, onWarning: undefined }, async (session) => {
    const config = await loadHadoopConfig();
    const named = locations.length > 0 ? locations : config.list('fs.defaultFS');
    if (named.length === 0) {
      throw new CkptError('usage', "No location was named, and Hadoop's configuration has no fs.defaultFS", {
        hint: 'Name the folders that the move will use, or set HADOOP_CONF_DIR.',
      });
    }
    const results = [];
    for (const text of named) results.push(await diagnose(session, text, write));
    return {
      hadoopConfig: config.directory ?? null,
      locations: results.map(([diagnosis]) => diagnosis),
      findings: results.flatMap(([, findings]) => findings),
    };
  });
}
