// The job's own code and data, as opposed to Spark's fields: nothing tells what a text there is for.
import { hostOf, parseAddress } from '../../../formats/address.ts';
import { hostSpellings } from '../../../formats/hosts.ts';
import { asString, field, isInstance, setField, type JavaStream } from '../../../formats/java/index.ts';
import { shellWord } from '../../../support/shell.ts';
import type { RewriteRequest } from '../../kinds/checkpoint.ts';
import type { Finding } from '../../findings/finding.ts';
import { escapeRegExp, isLeft, Mapping, type MapRule } from '../../addresses/mapping.ts';
import type { Loaded } from '../read/metadata.ts';
import { sparksOwnTexts } from '../read/references.ts';
import { sourcesOf } from '../read/sources.ts';
import { visitTexts } from '../read/texts.ts';
import type { Mover, Route } from './mover.ts';
import { advise } from '../../../support/fix.ts';

const TOPIC_PARTITION = 'org.apache.kafka.common.TopicPartition';

/** Kafka saves a partition's hash along with its topic. Call the result after the texts have been mapped. */
export function watchTopics({ nodes }: JavaStream): () => void {
  const partitions = nodes.filter((node) => node.kind === 'object').filter((node) => isInstance(node, TOPIC_PARTITION));
  const topics = partitions.map((partition) => asString(field(partition, 'topic')));
  return () => {
    const renamed = partitions.filter((partition, index) => asString(field(partition, 'topic')) !== topics[index]);
    for (const partition of renamed) setField(partition, 'hash', 0);
  };
}

function jobTextsOf(loaded: Loaded, sockets: ReadonlySet<string>): string[] {
  const sparks = sparksOwnTexts(loaded);
  const texts = new Set<string>();
  visitTexts(loaded.java, {
    text: (text, entry) => (entry || sparks.has(text) || texts.add(text), text),
    opaque: () => undefined,
  });
  const hosts = [...sockets].map((socket) => socket.replace(/:\d+$/, ''));
  return [...[...texts].filter((text) => !hosts.includes(text)), ...sockets];
}

function guessedPaths(
  changes: readonly MapRule[],
  { checkpointDir }: Loaded,
  { map, leave }: RewriteRequest,
): Finding[] {
  const isUsers = (text: string): boolean => new Mapping({ map, leave }).preview(text).text !== text;
  const home = parseAddress(checkpointDir)?.path;
  return changes
    .filter(({ from }) => !from.includes('://') && from !== home && !isUsers(from))
    .map(({ from, to }) => ({
      code: 'job-text-changed',
      severity: 'warning',
      message: `The job's own text "${from}" was taken for a path in the checkpoint's folder, and is now "${to}".`,
      ...advise('If it is no such path, add', '--leave', /\/[^\s,;"']*/.exec(from)?.[0] ?? from),
      assumes: `"${from}" in the job's code is a path`,
    }));
}

/** Whatever else ran on the old master, such as a broker, a feed or WebHDFS, ends with the cluster. */
function oldMaster(
  texts: readonly string[],
  sockets: ReadonlySet<string>,
  { settings, file }: Loaded,
  route: Route,
  mover: Mover,
): Finding[] {
  const { address, cluster, leave = [] } = mover.request;
  const current = [address, cluster?.uri ?? ''].flatMap((uri) => hostSpellings(hostOf(uri) ?? ''));
  const masters = route.namenodes.flatMap((namenode) => hostOf(namenode) ?? []);
  if (masters.every((host) => hostSpellings(host).some((name) => current.includes(name)))) return [];
  const names = [...masters, settings.get('spark.driver.host') ?? '']
    .flatMap(hostSpellings)
    .filter((name) => !/^(localhost$|127\.|$)/.test(name));
  if (names.length === 0) return [];
  // A one-word name such as "master" counts only where it stands as a host.
  const spelled = names.map((name) => (/[.-]/.test(name) ? escapeRegExp(name) : `${escapeRegExp(name)}(?=:\\d)`));
  const pattern = new RegExp(String.raw`(?<![\w./-]|://)(\w+://)?(?:${spelled.join('|')})(?![\w.-])(:\d+)?`, 'gi');
  const found = texts.flatMap((text) =>
    [...text.matchAll(pattern)].map(([server, scheme]) => ({ text, server, scheme })),
  );
  const staysUp = route.namenodes.some((namenode) => isLeft(namenode, leave));
  return found
    .filter(
      ({ scheme, server, text }) =>
        !scheme?.toLowerCase().match(/(?<!web)hdfs:/) && !isLeft(server, leave) && !isLeft(text, leave),
    )
    .filter(({ server }) => !leave.includes(server.replace(/:\d+$/, '')))
    .map(({ text, server, scheme }) => {
      const isItem = scheme !== undefined || text.split(/ ?, ?/).includes(server);
      const from = sockets.has(text) ? server.replace(/:\d+$/, '') : isItem || mover.isSecret(text) ? server : text;
      const to = from.replace(new RegExp(spelled.join('|'), 'i'), 'NEW-HOST');
      return {
        code: 'foreign-reference',
        severity: staysUp ? 'warning' : 'error',
        path: file,
        message: `The job connects to ${server}, on the cluster that it leaves.`,
        ...advise(
          `If that machine stays, pass --leave ${shellWord(server)}. If the service moves, add`,
          '--map',
          `${from}=${to}`,
        ),
        assumes: `${server} stays reachable`,
      };
    });
}

function otherKafka(loaded: Loaded, route: Route): Finding[] {
  return sourcesOf(loaded).flatMap(({ kind, description, offsets = [] }): Finding[] => {
    const names = [description, ...offsets.map(({ topic }) => topic)];
    if (kind !== 'kafka' || names.every((name) => route.map(name) === name)) return [];
    const place = `${[...new Set(offsets.map(({ topic }) => route.map(topic)))].join(', ')} at ${route.map(description)}`;
    return [
      {
        code: 'kafka-offsets',
        severity: 'warning',
        message: `The job will read ${place} from the offsets that it saved. On a mirror or any other Kafka cluster the same offsets are other records, which Spark would skip or read twice.`,
        hint: 'That is safe only for new names of the same cluster, or for a copy that keeps offsets. MirrorMaker does not.',
        assumes: `the saved offsets mean the same records in ${place}`,
      },
    ];
  });
}

/** What changes in the job's own texts, and what follows from those that change or stay. */
export function reviewJobTexts(
  loaded: Loaded,
  route: Route,
  mover: Mover,
): { changes: MapRule[]; findings: Finding[] } {
  const sockets = new Set(
    sourcesOf(loaded).flatMap(({ kind, description }) => (kind === 'receiver' ? description : [])),
  );
  const mapSocket = (socket: string): string => socket.replace(/^.*(?=:\d+$)/, (host) => route.map(host));
  const texts = jobTextsOf(loaded, sockets).map((from) => ({
    from,
    to: sockets.has(from) ? mapSocket(from) : route.map(from),
  }));
  const changes = texts.filter(({ from, to }) => from !== to && !mover.isSecret(from));
  const left = oldMaster(
    texts.map(({ to }) => to),
    sockets,
    loaded,
    route,
    mover,
  );
  return {
    changes,
    findings: [...guessedPaths(changes, loaded, mover.request), ...left, ...otherKafka(loaded, route)],
  };
}
