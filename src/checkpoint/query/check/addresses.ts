import { namenodeOf, sameAddress } from '../../../formats/address.ts';
import { isSchemaLogEntry } from '../../../formats/tables/delta-schema-log.ts';
import { shellWord } from '../../../support/shell.ts';
import { count, sum } from '../../../support/units.ts';
import { liesUnder, type TalliedFolder } from '../../batch-log/logged-folders.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import { foreignFolders, recordedDirectories } from '../read/references.ts';
import type { SeenFiles } from '../read/seen-files.ts';
import type { QuerySubject } from './subject.ts';

/** Input on another NameNode is the usual sign of a plain copy, but a query may also read from a second cluster. */
export const inputCluster = defineCheck({
  codes: ['foreign-reference'],
  run({ seen, request: { at, cluster } }: QuerySubject) {
    if (at === undefined) return [];
    const home = namenodeOf(at);
    const elsewhere = (folders: readonly TalliedFolder[]): TalliedFolder[] =>
      foreignFolders(foreignFolders(folders, home), cluster?.uri);
    const namesHome = ({ folders }: SeenFiles): boolean => elsewhere(folders).length < folders.length;
    return seen.flatMap((log) => {
      const secondCluster = home === undefined || (!namesHome(log) && seen.some(namesHome));
      const foreign = elsewhere(log.unleft).filter(({ uri }) => namenodeOf(uri) !== undefined);
      return foreign.slice(0, 1).map(({ uri, file }): FindingOf<'foreign-reference'> => {
        const files = count(sum(foreign.map((folder) => folder.files)), 'input file');
        return {
          code: 'foreign-reference',
          severity: secondCluster ? 'warning' : 'error',
          message:
            `${log.source.log.path} names ${files} on another cluster, under ${uri}. ` +
            'If the input has moved, Spark fails or reads all of it again.',
          path: file,
          assumes: `its input stays at ${uri}`,
          hint: `Run ckpt rewrite, with --map ${shellWord(`${uri}=NEW`)} if the path changes too. If the input stays there, pass --leave ${shellWord(uri)}.`,
        };
      });
    });
  },
});

/** Spark knows a file by the text of its address, and the query's code decides that text. */
export const inputSpelling = defineCheck({
  codes: ['input-mismatch'],
  run({ seen, request: { at, cluster } }: QuerySubject) {
    const homes = [namenodeOf(at ?? ''), cluster?.uri].flatMap((home) => home ?? []);
    const [folder] = seen
      .flatMap(({ folders }) => folders)
      .filter(({ uri }) => liesUnder(uri, homes) && !(cluster?.exact && namenodeOf(uri) === cluster.uri));
    if (!folder) return [];
    const { uri, file } = folder;
    const logged = namenodeOf(uri) ?? '';
    const known = cluster?.exact
      ? `but fs.defaultFS is ${cluster.uri}`
      : 'and nothing here tells how that cluster spells fs.defaultFS';
    return [
      {
        code: 'input-mismatch',
        severity: cluster?.exact ? 'warning' : 'info',
        path: file,
        message: `The log names its input under ${logged}, ${known}. A query that spells its input in another way, or by its path alone under another name, reads all of it again.`,
        hint: `Give the query its input as ${uri}${cluster?.exact ? `, or for a bare path run ckpt rewrite with --map ${shellWord(`${logged}=${cluster.uri}`)}` : ''}`,
        assumes: `the query lists its input as ${uri}`,
      },
    ];
  },
});

export const schemaDirectory = defineCheck({
  codes: ['moved'],
  run: ({ query, request: { at, leave } }: QuerySubject) =>
    recordedDirectories(query)
      .filter(({ uri }) => !sameAddress(uri, at ?? query.snapshot.uri) && !liesUnder(uri, leave))
      .map(({ uri, file }): FindingOf<'moved'> => ({
        code: 'moved',
        severity: at === undefined ? 'warning' : 'error',
        message: isSchemaLogEntry(file)
          ? `A Delta source's schema log says that the checkpoint is ${uri}. Started anywhere else, Delta refuses it.`
          : `The state's schema files are recorded under ${uri}. Started anywhere else, Spark still looks for them there.`,
        path: file,
        hint: 'Move the checkpoint with ckpt migrate, or run ckpt rewrite on it where it now is.',
      })),
});

/** Delta compares the text of the two addresses. */
export const schemaLogSpelling = defineCheck({
  codes: ['moved'],
  run: ({ query, request: { at, cluster } }: QuerySubject) =>
    query.schemaLogs
      .slice(-1)
      .filter(({ directory }) => at !== undefined && sameAddress(directory, at))
      .filter(
        ({ directory }) =>
          namenodeOf(directory) !== undefined && !(cluster?.exact && namenodeOf(directory) === cluster.uri),
      )
      .map(({ directory, path }): FindingOf<'moved'> => ({
        code: 'moved',
        severity: 'info',
        message: `A Delta source's schema log names the checkpoint as ${directory}. Delta refuses any other spelling of it.`,
        path,
        assumes: `the query names its checkpoint as ${directory}`,
      })),
});
