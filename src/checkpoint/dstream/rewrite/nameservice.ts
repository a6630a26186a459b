import { parseAddress } from '../../../formats/address.ts';
import { newEntry, type ConfigurationEntry } from '../../../formats/hadoop-writable.ts';
import { shellWord } from '../../../support/shell.ts';
import { namenodesIn, savedFailover } from '../read/captured.ts';
import type { MapRule } from '../../addresses/mapping.ts';
import type { Finding } from '../../findings/finding.ts';
import type { RewriteRequest } from '../../kinds/checkpoint.ts';

const NAMESERVICES = 'dfs.nameservices';

interface Rewriting {
  request: RewriteRequest;
  note: (finding: Finding) => void;
  record: (changes: MapRule[]) => void;
}

/** A configuration that the job has captured finds a nameservice's NameNodes by its own entries, not by the cluster's. */
export function withNewNameservice(
  entries: readonly ConfigurationEntry[],
  mover: Rewriting,
): readonly ConfigurationEntry[] {
  const { address, cluster, map = [], leave = [] } = mover.request;
  const name = parseAddress(address)?.authority ?? '';
  const saved = savedFailover(name, entries);
  const known = cluster && parseAddress(cluster.uri)?.authority === name ? cluster.failover : {};
  if (Object.keys(known).length === 0) {
    const open = namenodesIn(saved).filter((each) => !leave.includes(each) && !map.some(({ to }) => to === each));
    if (open.length === 0) return entries;
    mover.note({
      code: 'foreign-reference',
      severity: 'error',
      message: `The job holds a Hadoop configuration in which ${name} means ${open.join(' and ')}. It would go on using those NameNodes.`,
      hint: `Run this on the new cluster, or with its configuration in HADOOP_CONF_DIR. Or add ${open.map((each, index) => `--map ${shellWord(`${each}=NEW${index + 1}:8020`)}`).join(' ')}`,
    });
    return entries;
  }
  const services = entries.find(({ key }) => key === NAMESERVICES)?.value.split(/\s*,\s*/) ?? [];
  const wanted: Record<string, string> = {
    ...known,
    [NAMESERVICES]: [...new Set([...services, name])].filter(Boolean).join(','),
  };
  const missing = Object.entries(wanted).filter(
    ([key, value]) => !entries.some((each) => each.key === key && each.value === value),
  );
  if (missing.length === 0) return entries;
  mover.record(missing.map(([key, value]) => ({ from: `${key}=${saved[key] ?? ''}`, to: `${key}=${value}` })));
  const stays = ({ key, value }: ConfigurationEntry): boolean =>
    key in wanted ? wanted[key] === value : !(key in saved);
  return [...entries.filter(stays), ...missing.map(([key, value]) => newEntry(key, value))];
}
