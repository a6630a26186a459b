import { copyFileSync, readdirSync, renameSync, rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { editFile, fileLike, inspectQuery, reachLocal, listed, type LocalQuery } from './folders.ts';

/** Something done to `localQuery`, which has committed batch 11. A cluster test holds each verdict against Spark's. */
interface Damage {
  name: string;
  apply: (query: LocalQuery) => void;
  /** The finding that blocks; none if Spark resumes with every row once. */
  blocks?: string;
  message?: RegExp;
}

type Edit = (text: string) => string | Buffer;

const pathIn = ({ checkpoint, output }: LocalQuery, path: string) =>
  join(path.startsWith('_spark_metadata') ? output : checkpoint, path);

const remove =
  (...paths: string[]) =>
  (query: LocalQuery) =>
    paths.forEach((path) => rmSync(pathIn(query, path), { recursive: true }));

const edit =
  (change: Edit, ...paths: string[]) =>
  (query: LocalQuery) =>
    paths.forEach((path) => editFile(pathIn(query, path), change));

/** An older backup has no snapshot of the batches that came after it. */
const olderBackup =
  (batch: number, ...paths: string[]) =>
  (query: LocalQuery) => {
    remove(...paths)(query);
    for (const path of readdirSync(query.checkpoint, { recursive: true, encoding: 'utf8' })) {
      if (Number(/(\d+)\.snapshot$/.exec(path)?.[1]) > batch + 1) rmSync(pathIn(query, path));
    }
  };

const LOGS = ['offsets/11', 'offsets/10', 'commits/11', 'sources/0/9.compact', 'sources/0/11', '_spark_metadata/10'];
const withBom: Edit = (text) => `\ufeff${text}`;
const withBlankLine: Edit = (text) => `${text.trimEnd()}\n\n`;

export const DAMAGES: Damage[] = [
  {
    name: 'CRLF and a final line break in every log',
    apply: edit((text) => `${text.trimEnd()}\n`.replaceAll('\n', '\r\n'), 'metadata', ...LOGS),
  },
  { name: 'text after the last JSON value', apply: edit((text) => `${text.trimEnd()} x`, 'metadata', ...LOGS) },
  {
    name: 'edits and holes where a restart does not look',
    apply(query) {
      edit(withBlankLine, 'metadata', 'commits/11', 'offsets/9')(query);
      edit(withBom, 'sources/0/3', '_spark_metadata/3')(query);
      remove('offsets/5', 'commits/5', 'sources/0/5', '_spark_metadata/5')(query);
    },
  },
  { name: 'a crash after the sink took the last batch', apply: remove('commits/11') },
  { name: 'a crash before the sink took the last batch', apply: remove('commits/11', '_spark_metadata/11') },
  { name: 'the two newest commits deleted', apply: remove('commits/11', 'commits/10') },

  { name: 'a BOM in metadata', apply: edit(withBom, 'metadata'), blocks: 'missing-metadata', message: /byte-order/ },
  ...['offsets/10', 'commits/11', 'sources/0/9.compact', '_spark_metadata/10'].map((path) => ({
    name: `a BOM in ${path}`,
    apply: edit(withBom, path),
    blocks: 'unreadable-log',
    message: /byte-order mark/,
  })),
  ...['offsets/11', 'sources/0/10', '_spark_metadata/10'].map((path) => ({
    name: `a final blank line in ${path}`,
    apply: edit(withBlankLine, path),
    blocks: 'unreadable-log',
    message: /blank line/,
  })),
  ...['offsets/11', 'commits/11', 'sources/0/10'].map((path) => ({
    name: `an unknown version in ${path}`,
    apply: edit((text) => text.replace('v1', 'v9'), path),
    blocks: 'unreadable-log',
    message: /unknown log version v9/,
  })),
  {
    name: 'a log saved as Latin-1',
    apply: edit((text) => Buffer.from(text, 'latin1'), 'sources/0/10'),
    blocks: 'unreadable-log',
    message: /not UTF-8/,
  },
  {
    name: 'a path with a raw space',
    apply: edit((text) => text.replace('%20', ' '), 'sources/0/11'),
    blocks: 'unreadable-log',
    message: /not percent-encoded/,
  },
  {
    name: 'two entries on one line',
    apply: edit((text) => text.replace('}\n{', '}{'), '_spark_metadata/9.compact'),
    blocks: 'unreadable-log',
    message: /two entries on line 2/,
  },
  { name: 'offsets 9 and 11 without 10', apply: remove('offsets/10'), blocks: 'log-gap', message: /offsets\/10/ },
  {
    name: 'a commit without its offsets',
    apply: remove('offsets/11', '_spark_metadata/11'),
    blocks: 'log-gap',
    message: /Batch 11 is committed/,
  },
  {
    name: 'a copy of the offsets under a padded number',
    apply: (query) => copyFileSync(pathIn(query, 'offsets/11'), pathIn(query, 'offsets/012')),
    blocks: 'stray-file',
  },
  { name: 'no source compaction', apply: remove('sources/0/9.compact'), blocks: 'log-gap', message: /batch 9\b/ },
  { name: 'no sources folder', apply: remove('sources'), blocks: 'log-gap', message: /batches 0 to 11/ },
  {
    name: 'a sink log without its earlier files',
    apply: remove(...[0, 1, 2, 3, 4, 5, 6, 7, 8, '9.compact'].map((name) => `_spark_metadata/${name}`)),
    blocks: 'log-gap',
    message: /sink's log lacks batches 0 to 9/,
  },
  { name: 'a sink behind its checkpoint', apply: remove('_spark_metadata/11'), blocks: 'log-gap', message: /batch 11/ },
  {
    name: 'an old backup under a newer sink',
    apply: olderBackup(9, 'offsets/11', 'offsets/10', 'commits/11', 'commits/10', 'sources/0/11', 'sources/0/10'),
    blocks: 'sink-ahead',
    message: /batches 10 to 11/,
  },
  {
    name: 'a sink one batch ahead, without the offsets of that batch',
    apply: olderBackup(10, 'offsets/11', 'commits/11'),
    blocks: 'sink-ahead',
  },
  {
    name: 'a sink one batch ahead, without the state of that batch',
    apply: (query) => {
      remove('commits/11', 'state/0/1/12.delta')(query);
      rmSync(pathIn(query, 'state/0/1/12.snapshot'), { force: true });
    },
    blocks: 'sink-ahead',
    message: /lacks its state/,
  },
  {
    name: 'the newest delta under its temporary name',
    apply(query) {
      renameSync(pathIn(query, 'state/0/1/12.delta'), pathIn(query, 'state/0/1/.12.delta.5c1f.TID7.tmp'));
      rmSync(pathIn(query, 'state/0/1/12.snapshot'), { force: true });
    },
    blocks: 'missing-state',
    message: /state\/0\/1\/12\.delta is missing.*temporary name/,
  },
  {
    name: 'a schema file cut short',
    apply: (query) => truncateSync(pathIn(query, 'state/0/0/_metadata/schema'), 150),
    blocks: 'missing-state',
    message: /schema is cut short/,
  },
  { name: 'no folder for the last partition', apply: remove('state/0/1'), blocks: 'missing-state' },
  {
    name: 'an output file deleted',
    apply: ({ output }) => rmSync(fileLike(join(output, 'group=odd'), /parquet$/)),
    blocks: 'missing-output',
    message: /not in the folder/,
  },
  {
    name: 'an output file cut short',
    apply: ({ output }) => truncateSync(fileLike(join(output, 'group=odd'), /parquet$/), 100),
    blocks: 'missing-output',
    message: /holds 100 bytes/,
  },
];

export async function verdictOn({ checkpoint, output }: LocalQuery) {
  return inspectQuery(checkpoint, { at: `file://${checkpoint}`, sink: await listed(output), reach: reachLocal });
}
