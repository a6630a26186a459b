import type { StoreOptions } from '../store.ts';
import type { Brokers } from './brokers.ts';

/** Reads the settings. No broker is contacted before the first call. */
export async function openBrokers(list: string, file: string | undefined, options: StoreOptions): Promise<Brokers> {
  const config = await (await import('./client-config.ts')).clientConfig(list, file, options);
  const { KafkaJsBrokers } = await import('./kafkajs.ts');
  return new KafkaJsBrokers(list, config, options);
}
