import type { Entry } from '../../stores/store.ts';
import { count } from '../../support/units.ts';
import type { Finding } from '../findings/finding.ts';
import type { Snapshot } from './snapshot.ts';

// EMRFS stands an empty object of this name in for a folder, and copy tools bring it along as a file.
const SUFFIX = '_$folder$';

function isMarker({ path, kind, size }: Entry): boolean {
  return kind === 'file' && size === 0 && path.endsWith(SUFFIX);
}

/** Turns each marker into the folder that it stands for. */
export function resolveFolderMarkers(listed: Snapshot): { snapshot: Snapshot; findings: Finding[] } {
  const markers = listed.entries.filter(isMarker);
  const [first] = markers;
  if (!first) return { snapshot: listed, findings: [] };
  const directories = markers
    .map(({ path }) => path.slice(0, -SUFFIX.length))
    .filter((path) => /[^/.][^/]*$/.test(path));
  const finding: Finding = {
    code: 'stray-file',
    severity: 'warning',
    path: first.path,
    message: `The folder holds ${count(markers.length, 'folder marker')} from S3, such as ${first.path}.`,
    hint: 'Both ckpt rewrite and ckpt migrate turn them into folders.',
  };
  return { snapshot: listed.edit({ omit: isMarker, directories }), findings: [finding] };
}
