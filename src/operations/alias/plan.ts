import { namenodeOf, parseAddress, pathUnder, sameAddress } from '../../formats/address.ts';
import type { Finding } from '../../checkpoint/findings/finding.ts';
import { formatHadoopXml } from '../../formats/hadoop-xml.ts';
import { formatHostsLine } from '../../formats/hosts.ts';
import { foldersAbove } from '../../stores/tree.ts';
import { CkptError } from '../../support/errors.ts';
import { count } from '../../support/units.ts';
import { Commands } from './commands.ts';
import { isOn, namenodesOf, type NameNode, type Recorded, type Subject } from './coverage.ts';
import { nameserviceProperties } from './nameservice.ts';
import { sharedUri, type Target } from './target.ts';
import type { AliasOptions, AliasPlan, AliasSettings, AliasStep } from './types.ts';
import { advise } from '../../support/fix.ts';
import { shellCommand } from '../../support/shell.ts';

const NO_SETTINGS: AliasSettings = { hosts: null, coreSite: {}, hdfsSite: {} };
const LISTED_REFERENCES = 10;
const SINK_STEP: AliasStep = {
  text: 'If the query writes files, its output folder has a log of its own, which the checkpoint does not name. Run ckpt alias on that folder too.',
  lines: [],
};

export function planPreparation(target: Target): AliasPlan {
  if (target.masters.length > 1) {
    throw new CkptError('usage', 'A host name leads to one master, and --master was given several times', {
      hint: 'Several masters form a nameservice, which needs no preparation: give every cluster the same one.',
    });
  }
  const settings = sharedNameSettings(target);
  const start = `Start jobs with a checkpoint directory on ${sharedUri(target)}, or with a bare path. One that exists already keeps the old name until it is migrated.`;
  return {
    case: 'prepare',
    summary: `Prepare a cluster: with its NameNode named ${target.name}, its checkpoints are portable from now on.`,
    ...settings,
    destination: null,
    steps: [...settingSteps(settings), { text: start, lines: [] }],
    findings: [],
  };
}

export function planResume(subject: Subject, target: Target, options: AliasOptions): AliasPlan {
  const namenodes = namenodesOf(subject.recorded, target, options.leave);
  const [first] = namenodes;
  const covered = first?.obstacle === undefined && first?.kind !== 'new-master' ? first : undefined;
  const settings = covered ? settingsFor(covered, target) : NO_SETTINGS;
  const commands = new Commands(subject, target, options);
  const plan = {
    ...settings,
    destination: subject.recorded.checkpointDir,
    steps: resumeSteps(subject, covered, settings, commands),
    findings: covered ? sideEffects(covered, target, commands) : [],
  };

  const uncovered = namenodes.filter(({ obstacle }) => obstacle !== undefined);
  if (uncovered.length > 0) {
    const migrate = commands.migrate(namenodes.slice(subject.recorded.checkpointDir?.startsWith('hdfs:') ? 1 : 0));
    const findings = uncovered.map(({ uri, obstacle = '' }): Finding => ({
      code: 'alias-insufficient',
      severity: 'error',
      message: `No alias covers ${JSON.stringify(uri)}: ${obstacle}.`,
      ...advise(
        covered
          ? 'Name it with --leave if it stays reachable; else rewrite the checkpoint'
          : 'Rewrite the checkpoint instead',
        ...migrate,
      ),
    }));
    const rewrite = [{ text: 'Rewrite the checkpoint for the new cluster:', lines: [shellCommand(...migrate)] }];
    return {
      case: 'insufficient',
      summary: covered
        ? `The checkpoint records ${count(namenodes.length, 'NameNode')}. An alias covers ${covered.uri}, and not the rest.`
        : 'An alias cannot cover the NameNode that this checkpoint records.',
      ...plan,
      steps: covered && options.force ? plan.steps : rewrite,
      findings: [...findings, ...(options.force ? plan.findings : [])],
    };
  }
  if (!covered || covered.kind === 'new-master') {
    const records = first ? "the new master's own address" : 'no NameNode';
    return { case: 'not-needed', summary: `No alias is needed: the checkpoint records ${records}.`, ...plan };
  }
  const summaries = {
    'shared-name': `The checkpoint records the shared name ${covered.host}: give it to the new master.`,
    'old-master': `The checkpoint records the old master's own name, ${covered.host}: give it to the new master too.`,
    nameservice: `The checkpoint records the nameservice ${covered.host}: point it at the new NameNodes.`,
  };
  return { case: covered.kind, summary: summaries[covered.kind], ...plan };
}

function sharedNameSettings(target: Target): AliasSettings {
  const hosts = { address: target.masters[0], names: [target.name] };
  return { hosts, coreSite: { 'fs.defaultFS': sharedUri(target) }, hdfsSite: {} };
}

function settingsFor({ kind, host }: NameNode, target: Target): AliasSettings {
  if (kind === 'nameservice') return { ...NO_SETTINGS, hdfsSite: nameserviceProperties(host, target) };
  if (kind === 'shared-name') return sharedNameSettings(target);
  // The shared name is there too, so that one migrate is enough to leave the old name behind.
  return { ...NO_SETTINGS, hosts: { address: target.masters[0], names: [host, target.name] } };
}

function settingSteps({ hosts, coreSite, hdfsSite }: AliasSettings): AliasStep[] {
  const where = 'On every node of the new cluster';
  const propertyStep = (file: string, properties: Record<string, string>): AliasStep => ({
    text: `${where}, set this in ${file}:`,
    lines: formatHadoopXml(properties)
      .split('\n')
      .slice(2, -2)
      .map((line) => line.slice(2)),
  });
  const steps = [
    { text: `${where}, put this line in /etc/hosts:`, lines: hosts ? [formatHostsLine(hosts)] : [] },
    propertyStep('core-site.xml', coreSite),
    propertyStep('hdfs-site.xml', hdfsSite),
  ];
  return steps.filter(({ lines }) => lines.length > 0);
}

function resumeSteps(
  { location, recorded }: Subject,
  covered: NameNode | undefined,
  settings: AliasSettings,
  commands: Commands,
): AliasStep[] {
  const { kind, checkpointDir } = recorded;
  const staysPut = namenodeOf(location.uri) === undefined && sameAddress(location.uri, checkpointDir ?? '');
  const aliasHidesSource = covered !== undefined && isOn(covered.uri, location.uri);
  const where =
    checkpointDir === null ? 'It records no directory of its own, so any path will do' : 'The path must stay the same';
  const copy = {
    text: aliasHidesSource
      ? `Copy the checkpoint first, while ${covered.host} still leads to the old cluster. ${where}:`
      : `Copy the checkpoint byte for byte. ${where}:`,
    lines: [shellCommand(...commands.copy(aliasHidesSource ? undefined : covered))],
  };
  const copies = [...(staysPut ? [] : [copy]), ...otherDataSteps(recorded, covered)];
  if (kind === 'structured') copies.push(SINK_STEP);
  const setUp = [...settingSteps(settings), ...mountSteps(recorded)];
  const start = {
    text: `Start the job on the new cluster, with the same build and this ${kind === 'file-sink' ? 'output' : 'checkpoint'} directory:`,
    lines: [checkpointDir ?? `${covered?.uri ?? commands.newNamenode}${commands.path}`],
  };
  return [...(aliasHidesSource ? [...copies, ...setUp] : [...setUp, ...copies]), start];
}

function mountSteps({ checkpointDir, references }: Recorded): AliasStep[] {
  const local = outermost(checkpointDir === null ? references.map(({ uri }) => uri) : [checkpointDir]).filter(
    (uri) => parseAddress(uri)?.scheme === 'file',
  );
  const text = 'Give every node of the new cluster the same shared mount, as with EFS or NFS, so that each sees:';
  return local.length === 0 ? [] : [{ text, lines: abridged(local) }];
}

function otherDataSteps({ checkpointDir, references }: Recorded, namenode: NameNode | undefined): AliasStep[] {
  if (!namenode) return [];
  const outside = references
    .filter(({ uri, role }) => isOn(namenode.uri, uri) && ['input', 'output', 'jar', 'argument'].includes(role))
    .map(({ uri }) => uri)
    .filter((uri) => pathUnder(checkpointDir ?? '', uri) === undefined);
  const text =
    'The job also names these. Copy what it still needs to the same paths with ckpt copy --plain, which keeps the times of input files:';
  return outside.length === 0 ? [] : [{ text, lines: abridged(outermost(outside)) }];
}

/** Without those that lie below another. */
function outermost(uris: readonly string[]): string[] {
  const all = new Set(uris);

  return [...all].filter((uri) => !foldersAbove(uri).some((ancestor) => all.has(ancestor))).sort();
}

function abridged(lines: readonly string[]): string[] {
  const hidden = lines.length - LISTED_REFERENCES;
  const more = hidden > 0 ? [`… and ${count(hidden, 'more', 'more')} (ckpt inspect --verbose)`] : [];
  return [...lines.slice(0, LISTED_REFERENCES), ...more];
}

function sideEffects({ kind, host }: NameNode, target: Target, commands: Commands): Finding[] {
  const warning = (message: string, next: Pick<Finding, 'hint' | 'fix'>): Finding[] => [
    { code: 'alias-side-effect', severity: 'warning', message, ...next },
  ];
  if (kind === 'old-master') {
    return warning(
      `From the new cluster, the old one becomes unreachable by the name ${host}.`,
      advise(
        `To move the checkpoint to ${target.name} for good, run this in place of the copy`,
        ...commands.migrateToSharedName(),
      ),
    );
  }
  if (kind !== 'nameservice') return [];
  return warning(
    `These properties are for clients. A NameNode or DataNode that restarts with them may take ${host} for its own nameservice.`,
    {
      hint:
        target.masters.length > 1
          ? `Skip them if the new cluster's own nameservice is ${host} already. Otherwise --apply adds them beside its own, and sets dfs.internal.nameservices.`
          : `With one master there is no failover to lose, and a hosts line does the same: add --name ${host}.`,
    },
  );
}
