import { posix } from 'node:path';
import { parseAddress, pathUnder } from '../../../formats/address.ts';
import { hasCode } from '../../../support/errors.ts';
import { groupBy } from '../../../support/group-by.ts';
import { count } from '../../../support/units.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import type { InspectRequest } from '../../kinds/checkpoint.ts';
import { rewriteCommand } from '../../findings/finding.ts';
import { fileStreamsOf, listedAs, rememberedFiles, type FileStream } from '../read/sources.ts';
import type { Subject } from '../read/subject.ts';
import { advise } from '../../../support/fix.ts';

/** Each file's time by its name. Undefined if the folder is out of reach. */
async function timesIn(folder: string, { reach }: InspectRequest): Promise<Map<string, number> | undefined> {
  const tree = parseAddress(folder) && (await reach?.(folder));
  const entries = await tree?.list().catch((error: unknown) => {
    if (hasCode(error, 'not-found')) return [];
    if (hasCode(error, 'denied')) return undefined;
    throw error;
  });
  return entries && new Map(entries.map(({ path, modified }) => [path, modified]));
}

function some(files: readonly { uri: string }[]): string {
  return `${count(files.length, 'input file')} of recent batches, such as ${posix.basename(files[0]?.uri ?? '')}`;
}

type InputFinding = FindingOf<'missing-input' | 'input-touched' | 'not-checked'>;

async function checkFolder(
  folder: string,
  files: FileStream['files'],
  request: InspectRequest,
): Promise<InputFinding[]> {
  const times = await timesIn(folder, request);
  const copy = ['ckpt', 'copy', '--plain', 'OLD_INPUT', folder];
  if (!times) {
    const message = `On starting, Spark opens ${some(files)}, in ${folder}. That is on a file system that this command does not name.`;
    return [
      { code: 'not-checked', severity: 'info', message, assumes: `its recent input is in ${folder}, with its times` },
    ];
  }
  const gone = files.filter(({ uri }) => !times.has(posix.basename(uri)));
  const touched = files.filter(({ uri, time }) => (times.get(posix.basename(uri)) ?? 0) > time);
  const findings: InputFinding[] = [];
  if (gone.length > 0) {
    const message = `${folder} lacks ${some(gone)}. Spark would fail on starting.`;
    const bring = advise('Bring the input over, with its times', ...copy, ...(times.size > 0 ? ['--replace'] : []));
    findings.push({ code: 'missing-input', severity: 'error', outcome: 'fails', message, ...bring });
  }
  if (touched.length > 0) {
    findings.push({
      code: 'input-touched',
      severity: 'warning',
      message: `In ${folder}, the time has changed on ${some(touched)}. Spark reads such a file again once it has forgotten its name, after a minute by default.`,
      ...advise(
        'On S3, leave the processed files out. Elsewhere, copy the input again with its times',
        ...copy,
        '--replace',
      ),
      assumes: 'the new times of its input do not make Spark read it again',
    });
  }
  return findings;
}

/** Spark opens every remembered file on starting, and tells new files by their times. */
export const inputFilesAreThere = defineCheck({
  codes: ['missing-input', 'input-touched', 'not-checked'],
  run: async ({ loaded, request }: Subject) => {
    const findings: InputFinding[] = [];
    for (const [folder, files] of groupBy(loaded ? rememberedFiles(loaded) : [], ({ uri }) => posix.dirname(uri))) {
      findings.push(...(await checkFolder(folder, files, request)));
    }
    return findings.filter(({ code }) => code !== 'not-checked' || request.at !== undefined);
  },
});

async function checkSpelling(
  { folder, files }: FileStream,
  { request, snapshot }: Subject,
): Promise<FindingOf<'input-mismatch'>[]> {
  const { at, cluster } = request;
  const listed = listedAs(folder, cluster?.exact ? cluster.uri : undefined);
  const [first] = files;
  if (!first || !parseAddress(folder)) return [];
  const isUnder = (uri: string): boolean =>
    listed === undefined
      ? pathUnder(parseAddress(folder)?.path || '/', parseAddress(uri)?.path ?? '') !== undefined
      : uri.startsWith(`${listed}/`);
  const strangers = files.filter(({ uri }) => !isUnder(uri));
  const [stranger] = strangers;
  if (!stranger) {
    if (listed !== undefined || at === undefined) return [];
    const spelling = first.uri.slice(0, -(parseAddress(first.uri)?.path.length ?? 0));
    const message = `The job watches ${folder} on its default file system, and remembers its files under ${spelling}. Under any other spelling it counts them again.`;
    return [{ code: 'input-mismatch', severity: 'info', message, assumes: `fs.defaultFS is spelled ${spelling}` }];
  }
  const there = listed === undefined ? undefined : await timesIn(listed, request);
  if (there && !strangers.some(({ uri }) => there.has(posix.basename(uri)))) return [];
  const rewrite = rewriteCommand(snapshot.uri, at);
  return [
    {
      code: 'input-mismatch',
      severity: 'error',
      outcome: 'wrong-result',
      message: `Spark lists the input as ${listed ?? folder}, but remembers ${stranger.uri}. It would count that file again${there ? '' : ' if the folder holds it'}.`,
      ...advise(
        'Map the folder and not its files. To mend a checkpoint that is already so',
        ...rewrite,
        '--map',
        `${posix.dirname(stranger.uri)}=${listed ?? folder}`,
      ),
    },
  ];
}

export const remembersFilesAsListed = defineCheck({
  codes: ['input-mismatch'],
  async run(subject: Subject) {
    const streams = subject.loaded ? fileStreamsOf(subject.loaded) : [];
    return (await Promise.all(streams.map((each) => checkSpelling(each, subject)))).flat();
  },
});
