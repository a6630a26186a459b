import { sameAddress } from '../../../formats/address.ts';
import { asObject, asString, field, type JavaObject, type JavaString } from '../../../formats/java/index.ts';
import { CkptError } from '../../../support/errors.ts';
import { REDACTED } from '../../../support/secrets.ts';
import type { RewriteRequest } from '../../kinds/checkpoint.ts';
import type { Finding } from '../../findings/finding.ts';
import { settingsOf, type Generation } from '../read/generation.ts';
import { sameDirectory } from '../read/metadata.ts';
import type { Mover } from './mover.ts';
import { DIRECTORY_SETTING, isReloaded, secretKeys } from '../read/settings.ts';
import { editStreamSettings } from './stream-settings.ts';
import { staleSettings } from '../check/settings.ts';

/** The old driver served the job's jars and files at these. A new one sets them only if it has some to serve. */
const SERVED_BY_THE_DRIVER = /^spark\.(app\.initial\.\w+\.urls|repl\.class\.uri)$/;
const UNSET = '(unset)';

/** Gives a key a value of its own, or removes it. No string is changed in place, since others may share it. */
export function putSetting({ root, file }: Generation, key: string, value: string | undefined): void {
  const pairs = field(root, 'sparkConfPairs');
  const model = typeof pairs === 'object' && pairs?.kind === 'array' ? asObject(pairs.elements[0]) : undefined;
  if (!model || typeof pairs !== 'object' || pairs?.kind !== 'array') {
    throw new CkptError('unsupported', `${file} holds no saved settings to edit`);
  }
  const text = (content: string): JavaString => ({ kind: 'string', value: content });
  const pairOf = (content: string): JavaObject => ({
    ...model,
    data: model.data.map((data) => ({
      ...data,
      values: data.descriptor.fields.map(({ name }) => text(name === '_1' ? key : content)),
    })),
  });
  const index = pairs.elements.findIndex((pair) => asString(field(pair, '_1')) === key);
  const replacement = value === undefined ? [] : [pairOf(value)];
  pairs.elements.splice(index < 0 ? pairs.elements.length : index, 1, ...replacement);
}

export function requestedEdits({ set = {}, unset = [] }: RewriteRequest): Map<string, string | undefined> {
  return new Map([...unset.map((key): [string, undefined] => [key, undefined]), ...Object.entries(set)]);
}

/** Applies `--set` and `--unset` to a generation whose texts have been mapped. Says whether that changed it. */
export function editSettings(generation: Generation, mover: Mover): boolean {
  const { address, showSecrets } = mover.request;
  const mapped = settingsOf(generation.root);
  const edits = requestedEdits(mover.request);
  const directory = mapped.get(DIRECTORY_SETTING);
  // No mapping matches a relative path, and it would send the job elsewhere.
  if (directory !== undefined && !edits.has(DIRECTORY_SETTING) && !sameDirectory(directory, address)) {
    edits.set(DIRECTORY_SETTING, address);
  }
  if (!sameAddress(generation.checkpointDir, address) || edits.size > 0) {
    for (const key of mapped.keys()) if (SERVED_BY_THE_DRIVER.test(key) && !edits.has(key)) edits.set(key, undefined);
  }
  // A pattern that is set in this very run counts too.
  const jobs = [generation, { settings: new Map(Object.entries(mover.request.set ?? {})) }];
  const changes = [...edits].filter(([key, value]) => mapped.get(key) !== value);
  for (const [key, value] of changes) {
    const shown = (text: string | undefined): string => {
      if (text === undefined) return `${key} ${UNSET}`;
      return `${key}=${!showSecrets && jobs.some((job) => secretKeys(job, [[key, text]]).size > 0) ? REDACTED : text}`;
    };
    mover.record([{ from: shown(mapped.get(key)), to: shown(value) }]);
    putSetting(generation, key, value);
  }
  const inStreams = editStreamSettings(generation, requestedEdits(mover.request));
  for (const key of inStreams.filter((each) => mapped.get(each) === edits.get(each))) {
    mover.record([{ from: `${key} (the stream's own copy)`, to: `${key}=${edits.get(key) ?? UNSET}` }]);
  }
  return changes.length + inStreams.length > 0;
}

/** What the user should know about the edits, and about the settings that the move makes stale. */
export function settingFindings(loaded: Generation, request: RewriteRequest): Finding[] {
  const edits = requestedEdits(request);
  const mapping = (value: string): boolean => (request.map ?? []).some(({ from }) => value.includes(from));
  const untouched = new Map([...loaded.settings].filter(([key, value]) => !edits.has(key) && !mapping(value)));
  const findings: Finding[] = staleSettings({ ...loaded, settings: untouched }, request.address);
  for (const [key, value] of edits) {
    const saved = loaded.settings.get(key);
    if (isReloaded(key)) {
      const message = `Spark takes ${key} from the new submission anyway, so the saved value need not be edited.`;
      findings.push({ code: 'reloaded-setting', severity: 'info', message, hint: 'Pass it to spark-submit.' });
    } else if (value === undefined && saved === undefined) {
      const message = `--unset ${key} matches no saved setting.`;
      const hint = 'Run ckpt inspect --verbose to see the saved settings.';
      findings.push({ code: 'unused-mapping', severity: 'warning', message, hint });
    }
  }
  return findings;
}
