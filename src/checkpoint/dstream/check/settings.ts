import { hostOf, namenodeOf } from '../../../formats/address.ts';
import { shellWord } from '../../../support/shell.ts';
import { defineCheck, type FindingOf } from '../../findings/check.ts';
import type { Generation } from '../read/generation.ts';
import { isReloaded } from '../read/settings.ts';
import type { Subject } from '../read/subject.ts';

/** Each new driver sets these for itself. */
const SET_AT_START = /^spark\.(app\.(id|startTime|initial\..*)|repl\.class\.uri|executor\.id|driver\.appUIAddress)$/;
const STAGING = /\.sparkStaging\/|\/spark-upload-|\/container_(e\d+_)?\d+_/;
const KUBERNETES_OBJECT =
  /^spark\.kubernetes\.(executor\.(krb5|hadoop)ConfigMapName|kerberos\.(dt-secret-name|spark-user))/;

/** Settings that name what the job leaves behind. `at` is where it will start. */
export function staleSettings(generation: Generation, at: string | undefined): FindingOf<'stale-setting'>[] {
  const { settings, file, checkpointDir } = generation;
  const hosts = [
    hostOf(namenodeOf(checkpointDir) ?? '')?.toLowerCase(),
    settings.get('spark.driver.host')?.toLowerCase(),
  ];
  const oldHosts = hosts.filter(
    (host) => host && host !== hostOf(at ?? checkpointDir)?.toLowerCase() && !/^(localhost|127\.)/.test(host),
  );
  return [...settings].flatMap(([key, value]): FindingOf<'stale-setting'>[] => {
    if (isReloaded(key) || SET_AT_START.test(key)) return [];
    // A URI on the NameNode is a reference, and is judged as one.
    const words = value
      .toLowerCase()
      .replace(/hdfs:\/\/[^/,\s]*/g, '')
      .split(/[^\w.-]+/);
    const host = oldHosts.find((each) => words.includes(each ?? ''));
    const staging = STAGING.test(value) ? "a staging folder of the old run's" : undefined;
    const what = host
      ? `the old host ${host}`
      : KUBERNETES_OBJECT.test(key)
        ? 'a Kubernetes object of the old run'
        : staging;
    if (what === undefined) return [];
    const message = `The saved setting ${key} names ${what}, and Spark does not reload it.`;
    const hint = `With ckpt migrate or ckpt rewrite, pass --set ${shellWord(`${key}=VALUE`)}, or add --unset ${shellWord(key)}`;
    return [{ code: 'stale-setting', severity: 'warning', path: file, message, hint }];
  });
}

export const settingsAreCurrent = defineCheck({
  codes: ['stale-setting'],
  run: ({ loaded, request }: Subject) => (loaded ? staleSettings(loaded, request.at) : []),
});
