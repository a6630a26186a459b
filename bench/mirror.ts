// Placing 200 partitions in a mirror: npm run bench -- mirror
import { kafkaAt, type KafkaStep } from '../test/cluster/rig/kafka.ts';
import { ckptReport } from '../test/helpers/cli.ts';
import { queryAt } from '../test/helpers/kafka-query.ts';
import { inScratch, measureCkpt, medianOf, printTable } from './measure.ts';

const [PARTITIONS, RECORDS, POSITION, MIRRORED_FROM] = [200, 5000, 2500, 300];
/** It holds both the source's topic and the mirror's. */
const broker = kafkaAt('127.0.14.1', '127.0.14.1');

function records(topic: string, from: number, began: number): KafkaStep[] {
  const steps: KafkaStep[] = [['topic', topic, PARTITIONS]];
  for (let partition = 0; partition < PARTITIONS; partition++) {
    for (let index = from; index < RECORDS; index++)
      steps.push([
        'send',
        topic,
        partition,
        began + Math.floor(index / 4),
        '',
        `${partition} ${index}`.padEnd(100, '.'),
      ]);
  }
  return steps;
}

export default () =>
  inScratch(async (folder) => {
    const server = await broker.start();
    try {
      const began = Date.now();
      await broker.run(records('orders', 0, began));
      await broker.run(records('east.orders', MIRRORED_FROM, began));
      const checkpoint = queryAt(`${folder}/checkpoint`, { orders: Array(PARTITIONS).fill(POSITION) });
      const [brokers, backups] = [['--brokers', broker.brokers], `${folder}/backups`];
      const failover = ['--mirror', broker.brokers, '--topic', 'orders=east.orders'];
      const runs = {
        '`inspect --brokers`': ['inspect', checkpoint, ...brokers],
        '`backup --brokers`': ['backup', checkpoint, backups, ...brokers],
        '`offsets --mirror`, by the source': ['offsets', checkpoint, ...brokers, ...failover],
        '`offsets --mirror`, by a fingerprint': ['offsets', backups, ...failover],
      };
      const rows: string[][] = [];
      for (const [name, args] of Object.entries(runs)) {
        const { mirror: places = [] } = await ckptReport(args);
        if (places.some(({ exact, mirrorOffset }) => !exact || Number(mirrorOffset) !== POSITION - MIRRORED_FROM))
          throw new Error(`${name} has a wrong place.`);
        const { seconds, cpuSeconds, peakMiB } = await medianOf(3, () => measureCkpt(args));
        rows.push([name, seconds.toFixed(1), cpuSeconds.toFixed(1), peakMiB.toFixed(0)]);
      }
      printTable(`${PARTITIONS} Kafka partitions`, ['Run', 'Seconds', 'CPU seconds', 'Peak MiB'], rows);
    } finally {
      await server.stop();
    }
  });
