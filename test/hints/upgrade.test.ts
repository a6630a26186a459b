import { skipPauses } from '../helpers/clock.ts';
import { samplePath } from '../helpers/samples.ts';
import { scratch } from '../helpers/scratch.ts';
import { hintWorks } from './follow.ts';

skipPauses();

hintWorks('incompatible-build', 'the job moves to another Python', () => ({
  args: ['inspect', samplePath('pyspark-2.4'), '--python', '3.11'],
  fill: { EXPORT: `${scratch()}/export` },
  after: 'printed',
}));

hintWorks('unreadable-state', 'Kryo wrote the state', () => ({
  args: ['export', samplePath('scala-odd-paths'), `${scratch()}/export`],
}));
