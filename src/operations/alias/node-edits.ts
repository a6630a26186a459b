// What this node's files hold, and what they must hold.
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { sameAddress } from '../../formats/address.ts';
import type { Finding } from '../../checkpoint/findings/finding.ts';
import { appendProperty, replaceProperty } from '../../formats/hadoop-xml.ts';
import { addressesOf, hasBareCarriageReturn, setHostsLine, type HostsLine } from '../../formats/hosts.ts';
import { decodeText } from '../../formats/text-file.ts';
import {
  hadoopConfigDirectory,
  previewHadoopConfig,
  readConfigFile,
  type HadoopConfig,
} from '../../stores/hdfs/hadoop-config.ts';
import { CkptError } from '../../support/errors.ts';
import { besideExisting, NAMESERVICES, servesNameservice } from './nameservice.ts';
import type { AliasOptions, AliasSettings } from './types.ts';

export interface FileEdit {
  path: string;
  before: Buffer;
  after: Buffer;
  /** How the file falls short now. */
  differences: string[];
  findings: Finding[];
}

/** Reads and parses every file, and writes none. */
export async function planEdits(settings: AliasSettings, options: AliasOptions): Promise<FileEdit[]> {
  const { hostsFile = '/etc/hosts', coreSite = join(hadoopConfigDirectory(), 'core-site.xml') } = options;
  const { hdfsSite = join(dirname(coreSite), 'hdfs-site.xml') } = options;
  const edits: FileEdit[] = [];
  if (settings.hosts) edits.push(hostsEdit(hostsFile, await read(hostsFile, '--hosts-file'), settings.hosts));
  if (Object.keys(settings.coreSite).length > 0) {
    edits.push(await siteEdit(coreSite, await read(coreSite, '--core-site'), settings.coreSite));
  } else if (settings.hosts && options.coreSite !== undefined) {
    // It needs no change, but Spark cannot start if it is broken.
    await previewHadoopConfig(coreSite, await read(coreSite, '--core-site'));
  }
  const nameservice = settings.hdfsSite[NAMESERVICES];
  if (nameservice !== undefined) {
    const bytes = await read(hdfsSite, '--hdfs-site');
    const config = await previewHadoopConfig(hdfsSite, bytes);
    const properties = servesNameservice(nameservice, config) ? {} : besideExisting(settings.hdfsSite, config);
    edits.push(await siteEdit(hdfsSite, bytes, properties));
  }
  return edits;
}

async function read(path: string, flag: string): Promise<Buffer> {
  const bytes = await readConfigFile(path);
  if (bytes) return bytes;
  throw new CkptError('not-found', `${path} does not exist`, { hint: `Name this node's file with ${flag}.` });
}

function hostsEdit(path: string, before: Buffer, wanted: HostsLine): FileEdit {
  const differences = wanted.names.flatMap((name) => {
    const addresses = addressesOf(before, name);
    const wrong = addresses.filter((address) => address !== wanted.address);
    if (wrong.length > 0) return `gives ${name} the address ${wrong.join(' and ')}, not ${wanted.address}`;
    return addresses.length === 0 ? `has no line for ${name}` : [];
  });
  if (hasBareCarriageReturn(before)) {
    differences.push("ends lines with a bare carriage return (CR), so Linux's resolver reads them as one line");
  }
  const findings: Finding[] = [];
  const { encoding, mark } = decodeText(before);
  if (mark.length > 0 || encoding.startsWith('utf16')) {
    const skipped = encoding.startsWith('utf16')
      ? 'is in UTF-16, so all of it'
      : 'starts with a byte-order mark, so its first line';
    findings.push({
      code: 'alias-side-effect',
      severity: 'warning',
      message: `${path} ${skipped} is lost on Linux's resolver.`,
      hint: 'Save it as plain ASCII.',
    });
  }
  const ownName = wanted.names.find((name) => isThisNode(name));
  if (ownName !== undefined && differences.length > 0) {
    findings.push({
      code: 'alias-side-effect',
      severity: 'error',
      message: `${ownName} is this node's own name. Giving it to ${wanted.address} would cut off the daemons that run here.`,
      hint: 'Apply the alias on the nodes of the new cluster. If this is the new master, add --force.',
    });
  }
  return { path, before, after: setHostsLine(before, wanted), differences, findings };
}

function isThisNode(name: string): boolean {
  const firstLabel = (host: string): string => host.toLowerCase().replace(/\..*/, '');
  return firstLabel(name) === firstLabel(hostname());
}

function holds(config: HadoopConfig, key: string, value: string): boolean {
  const current = config.get(key) ?? '';
  return config.list(key).join(',') === value || sameAddress(current, value);
}

async function siteEdit(path: string, before: Buffer, properties: Record<string, string>): Promise<FileEdit> {
  const edit: FileEdit = { path, before, after: before, differences: [], findings: [] };
  const original = await previewHadoopConfig(path, before);
  for (const [key, value] of Object.entries(properties)) {
    if (holds(original, key, value)) continue;
    const current = original.get(key);
    edit.differences.push(current === undefined ? `does not set ${key}` : `sets ${key} to ${current}, not ${value}`);
    edit.after = replaceProperty(edit.after, path, key, value);
    if (holds(await previewHadoopConfig(path, edit.after), key, value)) continue;
    // The file has no definition of its own, or an include overrides it.
    edit.after = appendProperty(edit.after, path, key, value);
    const result = await previewHadoopConfig(path, edit.after);
    if (holds(result, key, value)) continue;
    edit.findings.push({
      code: 'alias-not-applied',
      severity: 'error',
      message: `${key} is final in ${result.sourceOf(key) ?? path}, so no edit of ${path} takes effect.`,
      hint: `Set it to ${value} there, or name that file in place of this one.`,
    });
  }
  return edit;
}
