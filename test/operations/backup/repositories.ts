import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { scratch, writeFiles } from '../../helpers/scratch.ts';

export const fresh = () => `${scratch()}/new`;

export const keyFileOf = (text: string | Buffer) => `${writeFiles(scratch(), { key: text })}/key`;

/** Each gives the options that name an empty repository of that format. */
export const FORMATS = {
  'version 1': () => ({
    repository: writeFiles(scratch(), { 'ckpt-repository.json': '{"format":"ckpt-backup-repository","version":1}' }),
  }),
  'version 2': () => ({ repository: fresh() }),
  encrypted: () => ({ repository: fresh(), keyFile: keyFileOf('correct horse') }),
};

export const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((name) => `${folder}/${name}`)
    .filter((path) => statSync(path).isFile());

export const sizeOf = (files: string[]) => files.reduce((total, path) => total + statSync(path).size, 0);

/** The files of a plain repository that hold this content. */
export const holdersOf = (repository: string, content: string | Buffer) =>
  filesIn(`${repository}/objects`).filter((path) => readFileSync(path).includes(content));

/** A negative place counts from the end. */
export function flip(path: string, place: number) {
  const bytes = readFileSync(path);
  bytes[place < 0 ? bytes.length + place : place] ^= 1;
  writeFileSync(path, bytes);
}

export function alterContent(repository: string, content: string | Buffer) {
  const [path] = holdersOf(repository, content);
  flip(path, readFileSync(path).indexOf(content));
  return path;
}

/** Each job's figures in a metrics file. */
export function metricsIn(file: string) {
  const jobs: Record<string, Record<string, number>> = {};
  for (const [, metric, job, value] of readFileSync(file, 'utf8').matchAll(
    /^ckpt_backup_(\w+)\{ckpt_job="(.*?)",.* (\S+)$/gm,
  ))
    (jobs[job] ??= {})[metric] = Number(value);
  return jobs;
}
