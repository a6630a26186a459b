import { asString, field, isInstance, type ClassDescriptor } from '../../../formats/java/index.ts';
import { neededPython, savedClasses } from './code.ts';
import type { Generation } from './generation.ts';
import type { ApplicationClass, DStreamJob } from '../report.ts';
import { STREAMING } from './scala.ts';

/** A checkpoint states no version. But Spark fixes no serialVersionUID, so these change with its classes. */
const TELLING_CLASSES = ['Checkpoint', 'DStreamGraph', 'dstream.DStream'].map((name) => `${STREAMING}.${name}`);
const KNOWN_RELEASES = new Map([
  ['-8642649206206742116 1070765415753862038 2901019136627013327', '2.4.5'],
  ['-728258512546643145 -8150437354127707566 6030184763558477026', '3.5.5'],
  ['6491953406468413684 5782159731892142304 8763992047576332839', '4.3.0'],
]);
const PLATFORM_CLASS = /^(scala|py4j)\.|^org\.apache\.(hadoop|kafka|spark(?!\.examples))\./;

function descriptorsOf({ java }: Generation): ClassDescriptor[] {
  return java.nodes.filter((node) => node.kind === 'descriptor');
}

function sparkVersion(generation: Generation): string {
  const descriptors = descriptorsOf(generation);
  const ids = TELLING_CLASSES.map((name) => descriptors.find((each) => each.name === name)?.serialVersionUID);
  const release = KNOWN_RELEASES.get(ids.join(' '));
  if (release !== undefined) return `${release} or compatible`;
  const inputs = field(field(generation.root, 'graph'), 'inputStreams');
  return isInstance(inputs, 'scala.collection.mutable.ArrayBuffer') ? '3.0 or earlier' : '3.0 or later';
}

export function describeJob(generation: Generation): DStreamJob {
  const { root, batchInterval, checkpointTime, pendingTimes, file, codec } = generation;
  const isPython = descriptorsOf(generation).some(({ name }) => name.startsWith(`${STREAMING}.api.python.`));
  return {
    name: asString(field(root, 'framework')) ?? '',
    master: asString(field(root, 'master')) ?? '',
    language: isPython ? 'python' : 'jvm',
    sparkVersion: sparkVersion(generation),
    pythonVersions: neededPython(generation.java),
    batchInterval,
    checkpointTime,
    pendingBatches: pendingTimes,
    generation: file,
    codec,
  };
}

export function applicationClasses(generation: Generation): ApplicationClass[] {
  return savedClasses(generation.java.nodes)
    .filter(({ name }) => !PLATFORM_CLASS.test(name))
    .map(({ name, flags, serialVersionUID }) => ({
      name,
      serialVersionUID: flags === 0 ? null : String(serialVersionUID),
    }))
    .sort((left, right) => (left.name < right.name ? -1 : 1));
}
