import { usageError } from '../../support/errors.ts';

/** As `bootstrap.servers` takes it. Gives each broker as HOST:PORT. */
export function parseBrokerList(list: string): string[] {
  const words = list.split(/[\s,]+/).filter(Boolean);
  const seeds = words.map((word) => word.replace(/^\w+:\/\//, ''));
  const isSeed = (seed: string): boolean => Number(/^[\w.-]+:(\d{1,5})$/.exec(seed)?.[1] ?? NaN) < 2 ** 16;
  if (seeds.length > 0 && seeds.every(isSeed)) return seeds;
  throw usageError(`"${list}" is not a list of Kafka brokers`, 'Give HOST:PORT, with commas between several.');
}
