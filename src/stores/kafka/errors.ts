import { CkptError, messageOf, systemCodeOf } from '../../support/errors.ts';

/** The name of Kafka's own error code. */
export function typeOf(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  return 'type' in error && typeof error.type === 'string' ? error.type : typeOf(error.cause);
}

function rootOf(error: unknown): unknown {
  return error instanceof Error && error.cause instanceof Error ? rootOf(error.cause) : error;
}

export function kafkaError(address: string, cause: unknown): CkptError {
  if (cause instanceof CkptError) return cause;
  const root = rootOf(cause);
  const [name, type = '', code = ''] = [root instanceof Error ? root.name : '', typeOf(cause), systemCodeOf(root)];
  const broker = root instanceof Error && 'broker' in root && typeof root.broker === 'string' ? root.broker : address;
  const message = `Kafka at ${address}${address.includes(broker) ? '' : `, broker ${broker}`}: ${messageOf(root)}`;
  const error = (kind: CkptError['code'], hint: string, transient = false): CkptError =>
    new CkptError(kind, message, { hint, transient, cause });

  if (/SASL|Credentials/.test(name + type))
    return error('denied', 'Check sasl.mechanism and the login in the client.properties.');
  if (type.endsWith('AUTHORIZATION_FAILED')) return error('denied', 'Allow this user to describe and read the topic.');
  if (type === 'OFFSET_OUT_OF_RANGE')
    return error('unavailable', 'Records expired while they were read. Run it again.');
  if (/ENOTFOUND|EAI_AGAIN/.test(code))
    return error('unreachable', `Check the name, or give its address with --resolve ${broker.split(':')[0] ?? ''}=IP.`);
  if (/CERT|UNABLE_TO_VERIFY|ERR_SSL/.test(code))
    return error('denied', 'Check the trust store and the key store in the client.properties.');
  if (/Connection|Timeout/.test(name)) {
    const hint = 'Check the address and the port. A listener with TLS or a login needs its client.properties.';
    return error('unreachable', hint, true);
  }
  // A leader has moved, or is being elected.
  const passes = name === 'KafkaJSBrokerNotFound' || (root instanceof Error && 'retriable' in root && !!root.retriable);
  return error(passes ? 'unavailable' : 'failed', "See the broker's log.", passes);
}
