import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { formatHadoopXml } from '../../formats/hadoop-xml.ts';
import { formatHostsLine } from '../../formats/hosts.ts';
import { readConfigFile } from '../../stores/hdfs/hadoop-config.ts';
import { onDisk } from '../../stores/local/errors.ts';
import { pathsOf } from '../../stores/tree.ts';
import { CkptError } from '../../support/errors.ts';
import { bootstrapScript } from './bootstrap.ts';
import { NAMESERVICES, nameserviceProperties } from './nameservice.ts';
import type { Target } from './target.ts';
import type { AliasPlan, AliasSettings, AliasStep } from './types.ts';
import { leadOf, commandLine } from '../../support/fix.ts';

type BootSettings = Omit<AliasSettings, 'hosts'> & { names: string[] };

/** Writes the plan's files and gives their paths. One that is there already must be the same. */
export async function writePlanFiles(plan: AliasPlan, target: Target, directory: string): Promise<string[]> {
  const files = Object.entries(contentsOf(plan, target)).map(([name, text]) => ({ path: join(directory, name), text }));
  const missing = [];
  for (const file of files) {
    const existing = await readConfigFile(file.path);
    if (existing === undefined) missing.push(file);
    else if (existing.toString() !== file.text) {
      throw new CkptError('occupied', `${file.path} already exists, with other content`, {
        hint: 'Give --out an empty folder.',
      });
    }
  }
  for (const { path, text } of missing) {
    await onDisk('write', path, async () => {
      await mkdir(dirname(path), { recursive: true });
      await writeFile(path, text, { flag: 'wx', mode: path.endsWith('.sh') ? 0o777 : 0o666 });
    });
  }
  return pathsOf(files);
}

/** What a cluster is created with. Its master's address is unknown until it has booted, so only a name can stand for it. */
function bootSettings({ hosts, coreSite, hdfsSite }: AliasPlan, target: Target): BootSettings | undefined {
  if (hosts) return { names: hosts.names, coreSite, hdfsSite };
  const nameservice = hdfsSite[NAMESERVICES];
  if (nameservice === undefined || target.masters.length > 1) return undefined;
  return {
    names: [target.name],
    coreSite,
    hdfsSite: nameserviceProperties(nameservice, { ...target, masters: [target.name] }),
  };
}

function contentsOf(plan: AliasPlan, target: Target): Record<string, string> {
  const { hosts, coreSite, hdfsSite } = plan;
  const boot = bootSettings(plan, target);
  const classifications = Object.entries({ 'core-site': boot?.coreSite ?? {}, 'hdfs-site': boot?.hdfsSite ?? {} })
    .filter(([, properties]) => Object.keys(properties).length > 0)
    .map(([Classification, Properties]) => ({ Classification, Properties }));
  const hasNameservice = Object.keys(hdfsSite).length > 0;
  return {
    ...(hosts && { hosts: `${formatHostsLine(hosts)}\n`, 'core-site.xml': formatHadoopXml(coreSite) }),
    ...(boot && { 'bootstrap.sh': bootstrapScript(boot.names) }),
    ...(hasNameservice && { 'hdfs-site.xml': formatHadoopXml(hdfsSite) }),
    ...(boot && { 'emr-configurations.json': `${JSON.stringify(classifications, null, 2)}\n` }),
    'PLAN.md': planMarkdown(plan, boot ? ON_EMR : hasNameservice ? AFTER_BOOT : undefined),
  };
}

const AFTER_BOOT: AliasStep = {
  text: "The addresses of several masters are known only once the cluster has booted. Then run this plan's command with them and --apply, on each node.",
  lines: [],
};

const ON_EMR: AliasStep = {
  text: 'On a new EMR cluster, the files beside this one do the set-up. Upload bootstrap.sh to a bucket, and add to aws emr create-cluster:',
  lines: ['--bootstrap-actions Path=s3://BUCKET/bootstrap.sh --configurations file://emr-configurations.json'],
};

function planMarkdown({ summary, steps, findings }: AliasPlan, onEmr: AliasStep | undefined): string {
  const blocks = [
    '# Alias plan',
    prose(summary),
    ...steps.flatMap(({ text, lines }, index) => [`${index + 1}. ${prose(text)}`, code(lines, 7)]),
    ...(onEmr ? ['## On EMR', prose(onEmr.text), code(onEmr.lines, 4)] : []),
    ...(findings.length > 0 ? ['## Findings'] : []),
    ...findings.flatMap(({ severity, message, hint = '', fix }) => {
      const [advice, command] = fix ? [leadOf(fix), [commandLine(fix.command)]] : [hint, []];
      return [prose(`${severity}: ${message} ${advice}`), code(command, 4)];
    }),
  ];
  return `${blocks.filter((block) => block !== '').join('\n\n')}\n`;
}

function oneLine(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function prose(text: string): string {
  return oneLine(text).replace(/[\\`*_[\]<>&|~]/g, '\\$&');
}

/** An indented block, which unlike a fenced one has no end mark that its text could hold. */
function code(lines: readonly string[], indent: number): string {
  return lines.map((line) => ' '.repeat(indent) + oneLine(line)).join('\n');
}
