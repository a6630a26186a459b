import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { GetObjectCommand, ListObjectsV2Command, PutObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import { expect } from 'vitest';
import { MIB } from '../../../../src/support/units.ts';
import { startCkpt } from '../../../helpers/cli.ts';
import { samplePath } from '../../../helpers/samples.ts';
import { fingerprint, scratch, writeFiles } from '../../../helpers/scratch.ts';
import { seededBytes, sha256 } from '../../../stores/conformance.ts';
import { ckptEnv, resolveFlags, waitFor, workDirectory } from '../../rig/index.ts';
import type { FragileCluster } from './cluster.ts';
import { FAULTS, type Place, type Scenario } from './scenario.ts';

const ROOT = '/user/hadoop/drill';
/** Short, so that a fault outlasts ckpt's patience within seconds. */
const TIMEOUT = ['--request-timeout', '1s'];
const HANGS_AFTER = 150_000;
/** The codes that blame a server, and not the user's files. */
const CLEAR_CODES = ['unreachable', 'unavailable', 'timeout', 'safe-mode'];

export interface Outcome {
  command: string;
  wasUnderWay: boolean;
  /** `done`, or the code of the error that a rerun then mended. */
  ending: string;
}

const withoutFolders = (hashes: Record<string, string>) =>
  Object.fromEntries(Object.entries(hashes).filter(([, hash]) => !['folder', 'directory'].includes(hash)));

/** Copies and backs up one checkpoint, which lies on each store, while servers fail. */
export class Drill {
  private readonly source = workDirectory('drill-source');
  private readonly env: Record<string, string>;
  private readonly sdk: S3Client;
  private expected: Record<string, string> = {};

  constructor(private readonly cluster: FragileCluster) {
    this.sdk = cluster.s3.client();
    const configuration = cluster.configDirectory({ 'dfs.blocksize': MIB });
    this.env = { ...ckptEnv, ...cluster.s3.env, HADOOP_CONF_DIR: configuration };
  }

  async prepare(): Promise<void> {
    cpSync(samplePath('structured-kafka'), this.source, { recursive: true });
    // Several blocks on HDFS, and several parts on S3.
    writeFiles(this.source, { ballast: seededBytes(6.5 * MIB) });
    this.expected = withoutFolders(fingerprint(this.source));
    await this.cluster.files().upload(this.source, `${ROOT}/source`);
    for (const path of Object.keys(this.expected)) {
      const Body = readFileSync(join(this.source, path));
      await this.sdk.send(new PutObjectCommand({ Bucket: this.cluster.s3.bucket, Key: `drill/source/${path}`, Body }));
    }
  }

  close(): void {
    this.sdk.destroy();
  }

  async run(name: string, scenario: Scenario): Promise<Outcome[]> {
    const { cluster } = this;
    const { hdfsVia, concurrency, lasting } = scenario;
    const flags = ['--concurrency', String(concurrency), ...(hdfsVia ? ['--hdfs-via', hdfsVia] : [])];
    const runs = (['copy', 'backup'] as const).map((command) => {
      const [from, to] = scenario[command];
      const args = [command, this.uri(from, 'source'), this.uri(to, `${name}/${command}`), ...flags];
      return { command, args, ...this.start([...args, ...TIMEOUT]) };
    });
    const ended = Promise.all(runs.map(({ done }) => done));
    const areUnderWay = () => runs.map(({ child }) => child.exitCode === null);

    const isDue = async () => areUnderWay().includes(false) || (await this.filesIn(name)) >= scenario.afterFiles;
    await waitFor(isDue, { intervalMs: 40 });
    const underWay = areUnderWay();
    for (const fault of scenario.faults) await FAULTS[fault.name](cluster, fault.victim);
    await (lasting === 'to the end' ? ended : sleep(lasting));
    await cluster.heal();

    const outcomes: Outcome[] = [];
    for (const [index, { code, text, json }] of (await ended).entries()) {
      const { command, args } = runs[index];
      expect(code, `${command} hung:\n${text}`).not.toBeNull();
      if (code !== 0) {
        expect([code, json.error?.code, json.error?.hint], text).toEqual([
          1,
          expect.toBeOneOf(CLEAR_CODES),
          expect.stringMatching(/\w/),
        ]);
        await this.succeed(args);
      }
      outcomes.push({ command, wasUnderWay: underWay[index], ending: json.error?.code ?? 'done' });
    }
    await this.expectEqualBytes(name, scenario);
    return outcomes;
  }

  private async expectEqualBytes(name: string, { copy, backup }: Scenario): Promise<void> {
    const restored = join(scratch(), 'restored');
    const [copied] = await Promise.all([
      copy[1] === 's3' ? this.hashesOnS3(`${name}/copy`) : this.cluster.files().hashes(`${ROOT}/${name}/copy`),
      this.succeed(['restore', this.uri(backup[1], `${name}/backup`), restored, '--exact']),
    ]);
    expect(withoutFolders(copied)).toEqual(this.expected);
    expect(withoutFolders(fingerprint(restored))).toEqual(this.expected);
  }

  private start(args: string[]) {
    const started = startCkpt([...args, '--json', '--verbose', ...resolveFlags(this.cluster.hosts)], { env: this.env });
    const hanging = setTimeout(() => started.child.kill('SIGKILL'), HANGS_AFTER);
    return { ...started, done: started.done.finally(() => clearTimeout(hanging)) };
  }

  private async succeed(args: string[]): Promise<void> {
    const { code, text } = await this.start(args).done;
    expect(code, `${args.join(' ')}\n${text}`).toBe(0);
  }

  private uri(place: Place, path: string): string {
    const { uri, s3 } = this.cluster;
    return { disk: this.source, hdfs: `${uri}${ROOT}/${path}`, s3: `s3://${s3.bucket}/drill/${path}` }[place];
  }

  private async filesIn(folder: string): Promise<number> {
    const summary = this.cluster.files().call('GET', `${ROOT}/${folder}`, { op: 'GETCONTENTSUMMARY' });
    const onHdfs = summary.then(
      (body) => JSON.parse(String(body)).ContentSummary.fileCount,
      () => 0,
    );
    return (await this.keysIn(folder)).length + (await onHdfs);
  }

  private async keysIn(folder: string): Promise<string[]> {
    const listing = new ListObjectsV2Command({ Bucket: this.cluster.s3.bucket, Prefix: `drill/${folder}/` });
    const { Contents = [] } = await this.sdk.send(listing);
    return Contents.map(({ Key }) => Key!).filter((key) => !key.endsWith('/'));
  }

  private async hashesOnS3(folder: string): Promise<Record<string, string>> {
    const hashes: Record<string, string> = {};
    for (const Key of await this.keysIn(folder)) {
      const { Body } = await this.sdk.send(new GetObjectCommand({ Bucket: this.cluster.s3.bucket, Key }));
      hashes[Key.slice(`drill/${folder}/`.length)] = sha256(Buffer.from(await Body!.transformToByteArray()));
    }
    return hashes;
  }
}
