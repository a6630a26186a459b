import { withSourceFolder } from '../../../formats/tables/delta-schema-log.ts';
import type { Relocation } from '../../batch-log/relocation.ts';
import type { Query } from '../read/query.ts';

/** Maps the checkpoint's address in the schema logs of Delta sources, and leaves every other byte. */
export function rewriteSchemaLogs({ schemaLogs }: Query, relocation: Relocation): Map<string, Buffer> {
  const replace = new Map<string, Buffer>();
  for (const { path, text, sourceFolder } of schemaLogs) {
    const relocated = relocation.address(sourceFolder);
    const rewritten = relocated.to === undefined ? text : withSourceFolder(text, relocated.to);
    if (rewritten === text) continue;
    relocation.record(relocated, 1);
    replace.set(path, Buffer.from(rewritten));
  }
  return replace;
}
