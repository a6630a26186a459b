import { asString, field, type ClassDescriptor } from '../../../formats/java/index.ts';
import { neededPython, savedClasses } from './code.ts';
import type { Generation } from './generation.ts';
import type { ApplicationClass, DStreamJob } from '../report.ts';
import { STREAMING } from './scala.ts';
import { sparkVersionOf } from './spark-version.ts';

const PLATFORM_CLASS = /^(scala|py4j)\.|^org\.apache\.(hadoop|kafka|spark(?!\.examples))\./;

function descriptorsOf({ java }: Generation): ClassDescriptor[] {
  return java.nodes.filter((node) => node.kind === 'descriptor');
}

export function describeJob(generation: Generation): DStreamJob {
  const { root, batchInterval, checkpointTime, pendingTimes, file, codec } = generation;
  const isPython = descriptorsOf(generation).some(({ name }) => name.startsWith(`${STREAMING}.api.python.`));
  return {
    name: asString(field(root, 'framework')) ?? '',
    master: asString(field(root, 'master')) ?? '',
    language: isPython ? 'python' : 'jvm',
    sparkVersion: sparkVersionOf(generation),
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
