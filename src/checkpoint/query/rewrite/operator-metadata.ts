import { parseAddress, sameAddress } from '../../../formats/address.ts';
import { asString, Fault, jsonTokens, parseJson } from '../../../formats/query/log-text.ts';
import { parseOperatorMetadata } from '../../../formats/query/state-files.ts';
import { pathsOf } from '../../../stores/tree.ts';
import { unreadable } from '../../batch-log/findings.ts';
import type { Relocation } from '../../batch-log/relocation.ts';
import type { Finding } from '../../findings/finding.ts';
import { LARGEST_METADATA } from '../read/progress.ts';
import type { Query } from '../read/query.ts';

/** Maps the addresses of the schema files in Spark 4's operator metadata, and leaves every other byte. */
export async function rewriteOperatorMetadata(
  { snapshot, operators }: Query,
  relocation: Relocation,
): Promise<{ replace: Map<string, Buffer>; findings: Finding[] }> {
  const paths = pathsOf(snapshot.files).filter((path) => /^state\/\d+\/_metadata\/v2\/\d+$/.test(path));
  const replace = new Map<string, Buffer>();
  const findings: Finding[] = [];
  for (const [path, bytes] of await snapshot.readAll(paths, LARGEST_METADATA)) {
    const metadata = parseOperatorMetadata(bytes);
    if (metadata instanceof Fault) {
      const superseded = operators.some(({ id, metadata }) => metadata && path.startsWith(`state/${id}/`));
      findings.push(unreadable({ path, fault: metadata }, superseded ? 'warning' : 'error'));
      continue;
    }
    const text = bytes.toString();
    let [output, copied] = ['', 0];
    for (const token of jsonTokens(text)) {
      const uri = asString(parseJson(token.text)) ?? '';
      const relocated = parseAddress(uri) && relocation.address(uri);
      if (relocated?.to === undefined || sameAddress(uri, relocated.to)) continue;
      relocation.record(relocated, 1);
      output += text.slice(copied, token.start) + JSON.stringify(relocated.to);
      copied = token.start + token.text.length;
    }
    if (copied > 0) replace.set(path, Buffer.from(output + text.slice(copied)));
  }
  return { replace, findings };
}
