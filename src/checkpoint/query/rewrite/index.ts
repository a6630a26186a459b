import { namenodeOf, parseAddress } from '../../../formats/address.ts';
import { liesUnder, namenodesOf, type TalliedFolder } from '../../batch-log/logged-folders.ts';
import { withoutSidecar } from '../../batch-log/log-folder.ts';
import { abandonedSnapshots } from '../read/state-layout.ts';
import { Relocation } from '../../batch-log/relocation.ts';
import { rewriteLogs } from '../../batch-log/rewrite-logs.ts';
import type { RewriteRequest, Rewritten } from '../../kinds/checkpoint.ts';
import { rank, type Finding } from '../../findings/finding.ts';
import type { Query } from '../read/query.ts';
import { recordedDirectories } from '../read/references.ts';
import { oldNamenodes, unmappedFindings } from './old-cluster.ts';
import { opaqueFindings } from './opaque.ts';
import { rewriteOperatorMetadata } from './operator-metadata.ts';
import { rewriteSchemaLogs } from './schema-logs.ts';

function spellingNote(moved: readonly TalliedFolder[], { address, cluster }: RewriteRequest): Finding[] {
  const isRespelled = cluster !== undefined && cluster.uri !== namenodeOf(address);
  return moved.slice(0, 1).map(({ uri, file }) => ({
    code: 'moved',
    severity: 'info',
    message: `The log now names its input under ${uri}${moved.length > 1 ? ' and other folders' : ''}.`,
    path: file,
    hint: 'Spark knows a file by the text of its URI, so give the job the same scheme, host and port.',
    assumes: isRespelled ? `the query names its input by its path alone, or as ${uri}` : undefined,
  }));
}

function leftOut(path: string): Finding {
  return {
    code: 'stray-file',
    severity: 'warning',
    path,
    message: `Left out ${path} and any other snapshot of a batch that the query has been set back from.`,
  };
}

function otherKafka({ sources }: Query, { map = [] }: RewriteRequest): Finding[] {
  if (
    !sources.some(({ described }) => described.type === 'kafka') ||
    !map.some(({ from }) => /^[\w.-]+:\d+(,|$)/.test(from))
  )
    return [];
  return [
    {
      code: 'kafka-offsets',
      severity: 'warning',
      message:
        'A query takes its brokers from its code, and only its offsets from the checkpoint. On a mirror or any other Kafka cluster the same offsets are other records, which Spark would skip or read twice.',
      hint: 'That is safe only for new names of the same cluster, or for a copy that keeps offsets. MirrorMaker does not.',
      assumes: 'the saved offsets mean the same records at the new brokers',
    },
  ];
}

export async function rewriteQuery(query: Query, request: RewriteRequest): Promise<Rewritten> {
  const { snapshot } = query;
  const { address, origin, map = [], leave } = request;
  const seen = await query.seenFiles(leave);
  const recorded = recordedDirectories(query);
  // What a rule has mapped in an earlier run must not pass for the old cluster in this one.
  const targets = map.map((rule) => rule.to).filter((target) => parseAddress(target)?.authority);
  const opaque = await query.opaque();
  const named = [...seen.flatMap((files) => files.unleft), ...recorded, ...opaque];
  const old = oldNamenodes(namenodesOf(named.filter(({ uri }) => !liesUnder(uri, targets))), request);

  const directories = [...recorded.map(({ uri }) => uri), ...(origin === undefined ? [] : [origin])];
  const folders = seen.flatMap((files) => files.folders.map(({ uri }) => uri));
  const relocation = new Relocation(
    request,
    { address, directories, namenodes: old.certain, spelling: request.cluster?.uri },
    folders,
  );
  const logs = await rewriteLogs(
    snapshot,
    seen.map(({ source }) => source.log),
    'source',
    relocation,
  );
  const metadata = await rewriteOperatorMetadata(query, relocation);
  const replace = new Map([...logs.replace, ...metadata.replace, ...rewriteSchemaLogs(query, relocation)]);
  const isOld = (uri: string): boolean => {
    const { to, settled } = relocation.address(uri);
    return to !== undefined || (!settled && liesUnder(uri, [...old.certain, ...old.possible]));
  };
  const abandoned = abandonedSnapshots(query.operators, query.progress).map(({ path }) => path);
  const omitted = new Set(abandoned.flatMap((path) => [path, `${path}.crc`]));
  const findings = [
    ...logs.findings,
    ...metadata.findings,
    ...unmappedFindings(logs.unmapped, old, address),
    ...opaqueFindings(opaque.filter(({ uri }) => isOld(uri))),
    ...spellingNote(logs.moved, request),
    ...otherKafka(query, request),
    ...abandoned.slice(0, 1).map(leftOut),
  ];
  return {
    snapshot: snapshot.edit({ replace, omit: ({ path }) => logs.omits(path) || omitted.has(withoutSidecar(path)) }),
    changes: relocation.changes(),
    unused: relocation.unusedRules(),
    findings: rank(findings),
  };
}
