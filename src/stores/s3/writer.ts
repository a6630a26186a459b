import type { CompletedPart } from '@aws-sdk/client-s3';
import { CkptError, hasCode, messageOf } from '../../support/errors.ts';
import { formatBytes, MIB } from '../../support/units.ts';
import { checksumMismatch, occupied } from '../failures.ts';
import { retrying } from '../retry.ts';
import type { FileToWrite } from '../store.ts';
import type { Bucket } from './bucket.ts';
import { BufferPool, PART_SIZE } from './buffers.ts';
import { confirmsParts, isTagOf, md5OfBody, type Receipt } from './checksums.ts';
import { addingHeaders } from './connection.ts';
import { answerOf, cutAnswer } from './errors.ts';
import { headersFor } from './metadata.ts';
import type { ObjectRequest } from './objects.ts';
import { type Part, PartReader } from './parts.ts';
import { openObject } from './reader.ts';
import { describeCopy } from './server-copy.ts';
import { AbortMultipartUploadCommand, CompleteMultipartUploadCommand, CreateMultipartUploadCommand } from './sdk.ts';

const MOST_PARTS = 10_000;
const LARGEST_PART = 128 * MIB;
const PARTS_IN_FLIGHT = 8;
const CRC_HEADER = 'x-amz-checksum-crc32';

/** One pool for the process, however many buckets it writes to. */
const pool = new BufferPool();

/** The headers that describe a new object. */
type Attributes = Record<string, string>;

/**
 * `confirmed`: S3's answer shows that it holds what was sent. `stored`: the answer does not tell. `contested`: the
 * object exists, and may be from an attempt whose answer was lost.
 */
type Outcome = 'confirmed' | 'stored' | 'contested';

export class Writer {
  private readonly bucket: Bucket;
  private readonly exists: (path: string) => Promise<boolean>;
  /** What compatible stores may lack. Each is given up at the first refusal. */
  private readonly features = {
    crc32: process.env.AWS_REQUEST_CHECKSUM_CALCULATION?.toLowerCase() !== 'when_required',
    conditions: true,
    copies: true,
  };
  /** The files whose copy the server may yet finish, although ckpt has stopped waiting for it. */
  private readonly abandonedCopies = new WeakSet<FileToWrite>();

  constructor(bucket: Bucket, exists: (path: string) => Promise<boolean>) {
    this.bucket = bucket;
    this.exists = exists;
  }

  write(file: FileToWrite): Promise<number> {
    const partSize = Math.max(PART_SIZE, Math.ceil((file.expectedSize * 1.05) / MOST_PARTS / MIB) * MIB);
    if (partSize > LARGEST_PART) return Promise.reject(this.tooLarge(file));
    return retrying(this.bucket.options, async () => {
      const { source, outcome } = await this.upload(file, partSize);
      if (outcome !== 'confirmed') await this.readBack(file, source, outcome);
      return source.size;
    });
  }

  /** Has the server copy an object of its own, and gives the size. Undefined where the bytes must pass through ckpt. */
  async copy(file: FileToWrite, from: Bucket, path: string): Promise<number | undefined> {
    const copy = this.features.copies ? await describeCopy(from, path, this.bucket) : undefined;
    if (!copy) return undefined;
    let outcome: Outcome;
    try {
      // What a store lacks for a copy says nothing about its uploads.
      outcome = await this.publish(
        file,
        (ifNoneMatch) => copy.send(file.path, ifNoneMatch),
        (send) => send(),
      );
    } catch (error) {
      // The upload meets again whatever is wrong with the destination itself, and reports it.
      if (hasCode(error, 'interrupted', 'unreachable', 'unavailable')) throw error;
      if (hasCode(error, 'timeout')) this.abandonedCopies.add(file);
      if (this.features.copies) this.bucket.options.onLog?.(`Copying through this machine: ${messageOf(error)}`);
      this.features.copies = false;
      return undefined;
    }
    if (outcome === 'contested') {
      const { chunks, ciphertext } = await openObject(from, path);
      const source = new PartReader(ciphertext ?? chunks);
      await source.skipRest();
      await this.readBack(file, source, outcome);
    }
    return copy.size;
  }

  private async upload(file: FileToWrite, partSize: number): Promise<{ source: PartReader; outcome: Outcome }> {
    // Borrowing first keeps the source's connection from idling in the queue.
    let buffer: Buffer | undefined = await pool.borrow(Math.min(file.expectedSize, partSize));
    let source: PartReader | undefined;
    try {
      const { chunks, ciphertext, modified = file.modified, metadata } = await file.open();
      source = new PartReader(ciphertext ?? chunks);
      const attributes = headersFor(this.bucket.name, (await this.bucket.connection()).settings, modified, metadata);
      let part = await source.fill(buffer);
      if (buffer.length < partSize && (await source.hasMore())) {
        source.rewind(part.body);
        pool.giveBack(buffer);
        buffer = undefined;
        buffer = await pool.borrow(partSize);
        part = await source.fill(buffer);
      }
      if (!(await source.hasMore())) return { source, outcome: await this.putObject(file, attributes, part) };

      const { UploadId, withCrc } = await this.startParts(file, attributes);
      const first = { ...part, body: buffer };
      buffer = undefined;
      return { source, outcome: await this.putParts(file, { UploadId, withCrc }, first, source) };
    } finally {
      if (buffer) pool.giveBack(buffer);
      await source?.close();
    }
  }

  private putObject(file: FileToWrite, attributes: Attributes, part: Part): Promise<Outcome> {
    return this.publish(file, async (ifNoneMatch) => {
      const headers = { ...attributes, 'content-type': 'application/octet-stream', 'if-none-match': ifNoneMatch };
      return (await this.put({ path: file.path, headers }, part, this.features.crc32)).confirmed;
    });
  }

  /** One attempt at an object or a part. */
  private async put(
    request: Omit<ObjectRequest, 'method' | 'body'>,
    { body, crc }: Part,
    withCrc: boolean,
  ): Promise<Receipt & { confirmed: boolean }> {
    const md5 = withCrc ? undefined : await md5OfBody(body);
    const checksum = md5 ? { 'content-md5': md5.toString('base64') } : { [CRC_HEADER]: crc };
    const answer = await this.bucket.headersOnce({
      ...request,
      method: 'PUT',
      body,
      headers: { ...request.headers, ...checksum },
    });
    const confirmed = (withCrc && answer[CRC_HEADER] === crc) || isTagOf(answer.etag, md5 ?? (await md5OfBody(body)));
    return { ETag: answer.etag, ChecksumCRC32: withCrc ? crc : undefined, confirmed };
  }

  private startParts(file: FileToWrite, attributes: Attributes): Promise<{ UploadId?: string; withCrc: boolean }> {
    return this.adapting(async () => {
      const withCrc = this.features.crc32;
      const command = new CreateMultipartUploadCommand({
        ...this.bucket.object(file.path),
        ChecksumAlgorithm: withCrc ? 'CRC32' : undefined,
      });
      command.middlewareStack.add(...addingHeaders(attributes));
      const started = await this.bucket.call(file.path, (client, options) => client.send(command, options));
      return { UploadId: started.UploadId, withCrc: withCrc && started.ChecksumAlgorithm === 'CRC32' };
    });
  }

  /** Gives `first`, which is full, back to the pool. */
  private async putParts(
    file: FileToWrite,
    { UploadId, withCrc }: { UploadId?: string; withCrc: boolean },
    first: Part,
    source: PartReader,
  ): Promise<Outcome> {
    const upload = { ...this.bucket.object(file.path), UploadId };
    const parts: CompletedPart[] = [];
    const inFlight = new Set<Promise<void>>();
    const failures: unknown[] = [];
    const unconfirmed: number[] = [];
    const putPart = async (PartNumber: number, part: Part): Promise<void> => {
      if (PartNumber > MOST_PARTS) throw this.tooLarge(file);
      const request = { path: file.path, query: { partNumber: String(PartNumber), uploadId: UploadId ?? '' } };
      const { confirmed, ...receipt } = await retrying(this.bucket.options, () => this.put(request, part, withCrc));
      if (!confirmed) unconfirmed.push(PartNumber);
      parts[PartNumber - 1] = { PartNumber, ...receipt };
    };

    let outcome: Outcome | undefined;
    try {
      for (let number = 1; number === 1 || (failures.length === 0 && (await source.hasMore())); number++) {
        const buffer = number === 1 ? first.body : await pool.borrow(first.body.length);
        const filled = number === 1 ? Promise.resolve(first) : source.fill(buffer);
        const sending: Promise<void> = filled
          .then((part) => putPart(number, part))
          .catch((error: unknown) => void failures.push(error))
          .finally(() => {
            inFlight.delete(sending);
            pool.giveBack(buffer);
          });
        inFlight.add(sending);
        await filled;
        if (inFlight.size >= PARTS_IN_FLIGHT) await Promise.race(inFlight);
      }
      await Promise.all(inFlight);
      if (failures.length > 0) throw failures[0];
      outcome = await this.publish(file, async (IfNoneMatch) => {
        const command = new CompleteMultipartUploadCommand({
          ...upload,
          MultipartUpload: { Parts: parts },
          IfNoneMatch,
        });
        const receipt = await this.bucket.callOnce(file.path, (client, options) => client.send(command, options));
        // S3 sends its status before it has joined the parts, so a failure shows only in the body.
        if (receipt.ETag === undefined) throw cutAnswer(this.bucket.uri(file.path));
        return unconfirmed.length === 0 && confirmsParts(receipt, parts);
      });
      return outcome;
    } finally {
      if (outcome === undefined || outcome === 'contested') {
        await Promise.all(inFlight);
        // Sent without the signal: parts that are left behind are billed, and no listing shows them.
        const abort = new AbortMultipartUploadCommand(upload);
        await this.bucket.callOnce(file.path, (client) => client.send(abort)).catch(() => undefined);
      }
    }
  }

  /** Makes the request that brings the object into being. `send` says whether its answer confirms the content. */
  private async publish(
    file: FileToWrite,
    send: (ifNoneMatch: string | undefined) => Promise<boolean>,
    adapting = (attempt: () => Promise<boolean>): Promise<boolean> => this.adapting(attempt),
  ): Promise<Outcome> {
    let attempts = this.abandonedCopies.has(file) ? 1 : 0;
    return retrying(this.bucket.options, async () => {
      attempts++;
      try {
        const confirmed = await adapting(async () => {
          const { conditions } = this.features;
          if (!file.replace && !conditions && (await this.exists(file.path)))
            throw occupied(this.bucket.uri(file.path));
          return send(!file.replace && conditions ? '*' : undefined);
        });
        return confirmed ? 'confirmed' : 'stored';
      } catch (error) {
        if (attempts > 1 && (hasCode(error, 'occupied') || answerOf(error).name === 'NoSuchUpload')) return 'contested';
        throw error;
      }
    });
  }

  /** Repeats a request without the newer features of S3, one by one, while the store says that it lacks something. */
  private async adapting<Result>(send: () => Promise<Result>): Promise<Result> {
    for (;;) {
      const used = { ...this.features };
      try {
        return await send();
      } catch (error) {
        const { status, name, message } = answerOf(error);
        const aboutCrc = /checksum|crc/i.test(message) && !hasCode(error, 'checksum-mismatch');
        const aboutConditions = /if-none-match|conditional/i.test(message);
        const lacking =
          status === 501 || name === 'NotImplemented' || (status === 400 && (aboutCrc || aboutConditions));
        const feature = used.crc32 && !aboutConditions ? 'crc32' : 'conditions';
        if (!lacking || !used[feature]) throw error;
        this.features[feature] = false;
        this.bucket.options.onLog?.(`Going on without ${feature}: ${message}`);
      }
    }
  }

  private async readBack(file: FileToWrite, sent: PartReader, outcome: Outcome): Promise<void> {
    const uri = this.bucket.uri(file.path);
    this.bucket.options.onLog?.(`Reading ${uri} back, since the server's answer does not confirm it`);
    const { chunks, ciphertext } = await openObject(this.bucket, file.path);
    const held = new PartReader(ciphertext ?? chunks);
    if (await held.equals(sent)) return;
    if (!file.replace) {
      if (outcome === 'contested') throw occupied(uri);
      await this.bucket.headers({ method: 'DELETE', path: file.path });
    }
    throw checksumMismatch(uri, `${sent.size} bytes`, held.size === sent.size ? 'others' : `${held.size}`);
  }

  private tooLarge(file: FileToWrite): CkptError {
    const message = `${this.bucket.uri(file.path)} needs more than 10,000 parts of at most ${formatBytes(LARGEST_PART)}`;
    return new CkptError('limit-exceeded', message, { hint: 'Copy a file of this size with --engine distcp.' });
  }
}
