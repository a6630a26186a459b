import { parseAddress } from '../../../formats/address.ts';
import { defineCheck } from '../../findings/check.ts';
import { amountOf } from '../read/block-log.ts';
import { isStreamOfClass } from '../read/graph.ts';
import { isKinesisStream } from '../read/kinesis.ts';
import { hasOwnLogClass, isEnabled, RECEIVER_LOG } from '../read/settings.ts';
import type { Subject } from '../read/subject.ts';

const CLOSE_AFTER_WRITE = ['driver', 'receiver'].map(
  (side) => `spark.streaming.${side}.writeAheadLog.closeFileAfterWrite`,
);

export const receiversAreLogged = defineCheck({
  codes: ['no-write-ahead-log', 'not-checked'],
  run: ({ loaded, received: { unlogged }, request }: Subject) => {
    const receivers = loaded?.streams.filter((stream) => isStreamOfClass(stream, 'ReceiverInputDStream')) ?? [];
    if (!loaded || receivers.every(isKinesisStream)) return [];
    const finding = { code: 'no-write-ahead-log', severity: 'warning', path: loaded.file } as const;
    const hint = (keys: string[]): string =>
      `With ckpt migrate or ckpt rewrite, add ${keys.map((key) => `--set ${key}=true`).join(' ')}`;
    if (hasOwnLogClass(loaded)) {
      const message = 'The job has a write-ahead log class of its own, so its received blocks were not checked.';
      return [{ ...finding, code: 'not-checked', message }];
    }
    if (unlogged.length > 0) {
      const message = `No write-ahead log holds ${amountOf(unlogged)} that Spark would process on resuming. They are lost.`;
      const next = 'Send these records again. For the future, turn on';
      return [{ ...finding, severity: 'error', outcome: 'wrong-result', message, hint: `${next} ${RECEIVER_LOG}.` }];
    }
    if (!isEnabled(loaded, RECEIVER_LOG)) {
      const message =
        'A receiver runs without a write-ahead log, so a crash loses what it has received and not processed.';
      return [{ ...finding, message, hint: hint([RECEIVER_LOG]) }];
    }
    const unset = CLOSE_AFTER_WRITE.filter((key) => !isEnabled(loaded, key));
    if (unset.length === 0 || !parseAddress(request.at ?? loaded.checkpointDir)?.scheme.startsWith('s3')) return [];
    const message =
      'S3 keeps nothing of a log until it is closed, so a crash loses up to a minute of received records.';
    return [{ ...finding, message, hint: hint(unset) }];
  },
});
