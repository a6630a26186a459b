// The code that a checkpoint file needs to be loaded: classes, lambdas and pickled functions.
import { asString, field, isInstance, type ClassDescriptor, type JavaStream } from '../../../formats/java/index.ts';
import { parsePickle, type Pickle } from '../../../formats/pickle/index.ts';
import { pythonVersions } from '../../../formats/pickle/python-version.ts';
import { unlessMalformed } from '../../../support/errors.ts';
import { rememberingRecent } from '../../../support/remember.ts';
import { STREAMING } from './scala.ts';

export interface Lambda {
  /** The class in which it is written. */
  owner: string;
  method: string;
  signature: string;
}

const OF_THE_JVM = /^($|\[|(java|javax|jdk|sun|com\.sun)\.|(boolean|byte|char|short|int|long|float|double|void)$)/;

export const TRANSFORM_FUNCTION = `${STREAMING}.api.python.TransformFunction`;

// Each of ten generations holds the same few functions, and a move reads each several times.
const remembered = rememberingRecent((bytes) => unlessMalformed(() => parsePickle(bytes)));

/** What PySpark's function wrote: a length, then a pickle. */
export function pickleIn(block: Buffer): Pickle | undefined {
  return block.length >= 4 && block.readInt32BE() === block.length - 4 ? remembered(block.subarray(4)) : undefined;
}

export function savedClasses(nodes: JavaStream['nodes']): ClassDescriptor[] {
  return nodes.filter((node) => node.kind === 'descriptor').filter(({ name }) => !OF_THE_JVM.test(name));
}

export function savedLambdas({ nodes }: JavaStream): Lambda[] {
  return nodes
    .filter((node) => isInstance(node, 'java.lang.invoke.SerializedLambda'))
    .map((node) => {
      const owner = field(node, 'capturingClass');
      return {
        owner: typeof owner === 'object' && owner?.kind === 'class' ? owner.descriptor.name : '',
        method: asString(field(node, 'implMethodName')) ?? '',
        signature: asString(field(node, 'implMethodSignature')) ?? '',
      };
    });
}

/** The versions of Python that could have pickled the job's functions. */
export function neededPython({ nodes }: JavaStream): string[] {
  const blocks = nodes
    .flatMap((node) => (node.kind === 'object' && isInstance(node, TRANSFORM_FUNCTION) ? node.data : []))
    .flatMap(({ annotation }) => annotation.flatMap((item) => (item?.kind === 'block' ? item.bytes : [])));
  const pickles = blocks.map(pickleIn);
  return pickles.includes(undefined) ? [] : pythonVersions(pickles.flatMap((pickle) => pickle?.codes ?? []));
}
