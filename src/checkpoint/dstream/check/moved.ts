import { parseAddress, sameAddress } from '../../../formats/address.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import { rewriteCommand } from '../../findings/finding.ts';
import { neededBlocks } from '../read/block-log.ts';
import { splitRecorded } from '../read/layout.ts';
import { placeOfRdd, sameDirectory, type Loaded, type Metadata } from '../read/metadata.ts';
import { DIRECTORY_SETTING } from '../read/settings.ts';
import type { Subject } from '../read/subject.ts';
import { advise } from '../../../support/fix.ts';

/** The addresses at which Spark will look for the tree's own files. */
function homesOf({ snapshot, log }: Metadata, loaded: Loaded): { home: string; what: string; path: string }[] {
  const { checkpointDir, file, rdds, settings, blocksFrom } = loaded;
  const segments = new Set(neededBlocks(log, blocksFrom).flatMap(({ block }) => block.segment?.uri ?? []));
  const setting = settings.get(DIRECTORY_SETTING);
  return [
    { home: checkpointDir, what: 'The recorded directory', path: file },
    ...(setting !== undefined && parseAddress(setting) ? [{ home: setting, what: DIRECTORY_SETTING, path: file }] : []),
    ...rdds.map(({ uri }) => {
      const home = placeOfRdd(uri, checkpointDir, snapshot)?.root ?? checkpointDir;
      return { home, what: "The saved state's directory", path: file };
    }),
    ...[...segments].map((uri) => {
      const home = splitRecorded(uri)?.root ?? checkpointDir;
      return { home, what: "The logged blocks' directory", path: log.dataLogs.get(uri)?.file ?? file };
    }),
  ];
}

export const liesWhereItSays = defineCheck({
  codes: ['moved'],
  run: (metadata: Subject) => {
    const [{ loaded }, { at }] = [metadata, metadata.request];
    if (!loaded) return [];
    const { uri } = metadata.snapshot;
    const { checkpointDir, file } = loaded;
    const start = at ?? checkpointDir;
    const rewrite = advise('', ...rewriteCommand(uri, sameAddress(uri, start) ? uri : start));
    const findings: FindingOf<'moved'>[] = [];
    const wrong = homesOf(metadata, loaded).find(({ home }) => !sameDirectory(home, start));
    if (wrong) {
      const message = `${wrong.what} is ${wrong.home}, but the job will start at ${start}. Spark would write to, and delete from, the old one.`;
      return [{ code: 'moved', severity: 'error', path: wrong.path, message, ...rewrite }];
    }
    if (at === undefined && !sameDirectory(checkpointDir, uri)) {
      const message = `It was written at ${checkpointDir}, and resumes unchanged only there.`;
      const migrate = advise('To start the job anywhere else', 'ckpt', 'migrate', uri, 'DESTINATION');
      findings.push({ code: 'moved', severity: 'warning', path: file, message, ...migrate });
    }
    const stale = metadata.generations.find(
      (each) => 'checkpointDir' in each && !sameDirectory(each.checkpointDir, start),
    );
    if (stale && 'checkpointDir' in stale) {
      const message = `This older checkpoint file records ${stale.checkpointDir}. If Spark fell back on it, it would use that.`;
      findings.push({ code: 'moved', severity: 'warning', path: stale.file, message, ...rewrite });
    }
    return findings;
  },
});
