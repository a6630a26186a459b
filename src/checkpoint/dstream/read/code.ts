// The code that a checkpoint file needs to be loaded: classes, lambdas and pickled functions.
import { asString, field, isInstance, type ClassDescriptor, type JavaStream } from '../../../formats/java/index.ts';
import { parsePickle } from '../../../formats/pickle/index.ts';
import { pythonVersions } from '../../../formats/pickle/python-version.ts';
import { unlessMalformed } from '../../../support/errors.ts';
import { STREAMING } from './scala.ts';

export interface Lambda {
  /** The class in which it is written. */
  owner: string;
  method: string;
  signature: string;
}

const OF_THE_JVM = /^($|\[|(java|javax|jdk|sun|com\.sun)\.|(boolean|byte|char|short|int|long|float|double|void)$)/;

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
    .flatMap((node) =>
      node.kind === 'object' && isInstance(node, `${STREAMING}.api.python.TransformFunction`) ? node.data : [],
    )
    .flatMap(({ annotation }) => annotation.flatMap((item) => (item?.kind === 'block' ? item.bytes : [])));
  return unlessMalformed(() => pythonVersions(blocks.flatMap((bytes) => parsePickle(bytes.subarray(4)).codes))) ?? [];
}
