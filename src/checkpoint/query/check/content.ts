import { Fault } from '../../../formats/query/log-text.ts';
import { parseStateChecksum, unpackState } from '../../../formats/query/state-files.ts';
import { collect } from '../../../stores/content.ts';
import { formatBytes } from '../../../support/units.ts';
import { nameOf } from '../../batch-log/log-folder.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import { checkContent, type ContentCheck } from '../../folder/content-check.ts';
import type { Snapshot } from '../../folder/snapshot.ts';
import { LARGEST_STATE_FILE, type Lack } from '../read/state-needs.ts';
import type { OperatorState } from '../read/state.ts';
import { missingState } from './state.ts';
import type { QuerySubject } from './subject.ts';

/** Holds a state file against Spark 4's checksum if it has one, and reads it through its codec. */
async function damageOf(path: string, bytes: Buffer, checksum: Buffer | undefined): Promise<Lack | undefined> {
  if (checksum) {
    const expected = parseStateChecksum(checksum);
    if (expected instanceof Fault) return { path: `${path}.crc`, reason: expected.reason };
    const { crc32c } = await import('@node-rs/crc32');
    if (expected.size !== bytes.length || expected.crc32c !== crc32c(bytes)) {
      return { path, reason: `does not match ${nameOf(path)}.crc` };
    }
  }
  const content = /\.(delta|snapshot|changelog)$/.test(path) ? await unpackState(bytes) : undefined;
  return content instanceof Fault ? { path, reason: content.reason } : undefined;
}

function tooLarge(path: string): FindingOf<'not-checked'> {
  const message = `${path} was not read: it holds more than ${formatBytes(LARGEST_STATE_FILE)}.`;
  return { code: 'not-checked', severity: 'info', message, path };
}

/** One for each state file that the next batch loads, and that there is something to hold against. */
export function stateContentChecks(snapshot: Snapshot, state: readonly OperatorState[]): ContentCheck[] {
  return state.flatMap((loaded) =>
    loaded.files.flatMap((path): ContentCheck[] => {
      const beside = snapshot.entry(`${path}.crc`)?.kind === 'file' ? `${path}.crc` : undefined;
      // SST files are RocksDB's own, and a zip has been read for its list of files.
      if (beside === undefined && /\.(sst|log|zip)$/.test(path)) return [];
      const holds = snapshot.entry(path)?.size ?? 0;
      if (holds > LARGEST_STATE_FILE) return [{ path, run: () => Promise.resolve([tooLarge(path)]) }];
      const run: ContentCheck['run'] = async (chunks, checksum) => {
        const lack = await damageOf(path, await collect({ chunks }, path, LARGEST_STATE_FILE), checksum);
        return missingState(snapshot, { ...loaded, lacks: lack ? [lack] : [] });
      };
      return [{ path, beside, holds, run }];
    }),
  );
}

export const stateContent = defineCheck({
  codes: ['missing-state', 'not-checked'],
  async run({ query: { snapshot }, state, request }: QuerySubject) {
    const findings = await checkContent(snapshot, request.deep ? stateContentChecks(snapshot, state) : []);
    return findings as FindingOf<'missing-state' | 'not-checked'>[];
  },
});
