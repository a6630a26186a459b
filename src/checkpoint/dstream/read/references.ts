import { namenodeOf, parseAddress } from '../../../formats/address.ts';
import type { ConfigurationEntry } from '../../../formats/hadoop-writable.ts';
import { asString, children, field } from '../../../formats/java/index.ts';

import type { InspectRequest } from '../../kinds/checkpoint.ts';
import type { Recorded, Reference } from '../../kinds/inspection.ts';
import type { Loaded, Metadata } from './metadata.ts';
import { OldAddressSearch } from './old-address.ts';
import { stringsIn } from './scala.ts';
import { secrecyOf } from './settings.ts';
import { rememberedFiles, sourcesOf } from './sources.ts';
import { visitTexts } from './texts.ts';

const WHOLE_ADDRESS = /^(?:[a-z][a-z0-9+.-]{0,30}:)?\/+[^/\n][^\n]*$/i;
const NEXT_ADDRESS = /, ?(?=(?:[a-z][a-z0-9+.-]{0,30}:)?\/)/i;
const EMBEDDED_URI = /(?<![a-z0-9+.-])(?:[a-z][a-z0-9+.-]{0,30}:\/\/|file:\/)[^\s,;"')\]]+/gi;

/** Where the checkpoint's own files lie. */
const OWN_ROLES = ['checkpoint', 'state', 'log'];

/** The addresses in a text: the whole of it, the items of a list, or URIs among other words. */
export function addressesIn(text: string): string[] {
  if (!text.includes('/')) return [];
  return text.split(NEXT_ADDRESS).flatMap((item) => {
    const embedded = item.match(EMBEDDED_URI) ?? [];
    const isOneAddress =
      WHOLE_ADDRESS.test(item) && embedded.every((uri, index) => index === 0 && item.startsWith(uri));
    return isOneAddress ? [item] : embedded;
  });
}

/** The texts of Spark's own fields. All others belong to the job's code and data. */
export function sparksOwnTexts(loaded: Loaded): Set<string> {
  const texts = textsByRole(loaded).flatMap(([role, some]) => (role === 'output' ? [] : some));
  return new Set([
    ...texts,
    ...loaded.settings.keys(),
    ...['master', 'framework'].flatMap((name) => asString(field(loaded.root, name)) ?? []),
  ]);
}

/** The texts whose use is known from where they stand. An earlier role wins. */
function textsByRole(loaded: Loaded): [role: string, texts: string[]][] {
  const folders = sourcesOf(loaded).flatMap(({ kind, description }) => (kind === 'files' ? [description] : []));
  const savers = loaded.streams.filter(({ operation }) => operation?.startsWith('saveAs'));
  const functions = savers.map(({ object }) => field(object, 'foreachFunc'));
  const captured = functions.flatMap((each) => children(field(each, 'capturedArgs') ?? each));
  return [
    ['checkpoint', [loaded.checkpointDir]],
    ['state', loaded.rdds.map(({ uri }) => uri)],
    ['input', [...folders, ...rememberedFiles(loaded).map(({ uri }) => uri)]],
    ['output', captured.flatMap((value) => asString(value) ?? [])],
    ['jar', stringsIn(field(loaded.root, 'jars'))],
    ['setting', [...loaded.settings.values()]],
  ];
}

/** All that a checkpoint points at. */
export interface Addresses {
  references: Reference[];
  /** The old addresses in raw bytes, each with the class that wrote them. */
  opaque: { found: string; owner: string }[];
  /** The Hadoop configurations that the job has captured. */
  configurations: (readonly ConfigurationEntry[])[];
}

export function readAddresses({ log, loaded }: Metadata, request: InspectRequest): Addresses {
  if (!loaded) return { references: [], opaque: [], configurations: [] };
  const { file, checkpointDir } = loaded;
  const isSecret = secrecyOf(loaded);
  const references = new Map<string, Reference>();
  const add = (text: string, role: string, key?: string): void => {
    const all = addressesIn(text).filter((uri) => !references.has(uri));
    // Of a secret, only the cluster that it names is told.
    const hides = all.length > 0 && !request.showSecrets && !OWN_ROLES.includes(role) && isSecret(text, key);
    const uris = hides ? all.flatMap((uri) => namenodeOf(uri) ?? []) : all;
    for (const uri of uris) if (!references.has(uri)) references.set(uri, { uri, role, file });
  };
  for (const [role, texts] of textsByRole(loaded)) for (const text of texts) add(text, role);
  for (const [uri, named] of log.dataLogs) references.set(uri, { uri, role: 'log', file: named.file });

  const namenode = namenodeOf(checkpointDir);
  const move = {
    address: request.at,
    directories: [checkpointDir],
    namenodes: namenode === undefined ? [] : [namenode],
  };
  const search = new OldAddressSearch(move, request);
  const opaque: Addresses['opaque'] = [];
  const configurations: Addresses['configurations'] = [];
  visitTexts(loaded.java, {
    configuration: (entries) => (configurations.push(entries), entries),
    text: (text, entry) => {
      if (!entry) add(text, 'argument');
      else if (!entry.isDefault) add(text, 'setting', entry.key);
      return text;
    },
    opaque: (bytes, owner) => {
      const found = search.bytes(bytes);
      if (found !== undefined) opaque.push({ found, owner });
    },
  });
  return { references: [...references.values()], opaque, configurations };
}

export function recordedBy(metadata: Metadata): Recorded {
  const { references, opaque } = readAddresses(metadata, {});
  const urisOf = (own: boolean): string[] =>
    references.filter(({ role }) => OWN_ROLES.includes(role) === own).map(({ uri }) => uri);
  const sources = metadata.loaded ? sourcesOf(metadata.loaded) : [];
  const names = sources.flatMap(({ description, offsets = [] }) => [
    ...description.split(/, ?/),
    ...offsets.map(({ topic }) => topic),
  ]);
  const own = urisOf(true);
  return {
    own: [...own, ...own.flatMap((uri) => parseAddress(uri)?.path ?? []), ...opaque.map(({ found }) => found)],
    others: [...new Set([...urisOf(false), ...names])].filter((text) => !own.includes(text)),
  };
}
