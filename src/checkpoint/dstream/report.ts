import type { Inspection } from '../kinds/inspection.ts';

/** The job, as the generation that Spark would load records it. Times and durations are in milliseconds. */
export interface DStreamJob {
  name: string;
  master: string;
  /** `jvm` is Scala or Java. */
  language: 'python' | 'jvm';
  /** The releases that could have written it, such as `3.1`, `3.2 to 3.5` or, for an unknown build, `3.0 or later`. */
  sparkVersion: string | null;
  /** Each Python that could have pickled its functions, such as `3.11`. None for a job on the JVM. */
  pythonVersions: string[];
  batchInterval: number;
  /** The batch time at which the generation was written. */
  checkpointTime: number;
  /** The batch times that had been scheduled and had not completed. */
  pendingBatches: number[];
  /** The file that Spark would load. */
  generation: string;
  codec: string;
}

/** One `checkpoint-<time>` file. */
export interface GenerationSummary {
  file: string;
  readable: boolean;
  checkpointTime: number | null;
  checkpointDir: string | null;
}

/** One DStream. The graph is a flat list, since a stream may feed several others. */
export interface GraphNode {
  id: number;
  /** Its class, without the package. */
  type: string;
  /** The call that made it, such as `updateStateByKey`. */
  operation: string | null;
  /** Where the application made it, such as `Job.scala:31`. */
  callSite: string | null;
  /** Whether it is an output operation, and so a root of the tree. */
  output: boolean;
  /** The ids of the streams that it reads. */
  parents: number[];
  window: { length: number; slide: number } | null;
  /** How often its RDDs are saved. */
  checkpointInterval: number | null;
}

export interface KafkaOffset {
  topic: string;
  partition: number;
  /** The range of the newest recorded batch. Reading goes on at `until`. */
  from: number;
  until: number;
}

/** Sequence numbers in one shard of a Kinesis stream, as far as the block log remembers them. */
export interface KinesisShard {
  shard: string;
  /** The first record that a restart reads from Kinesis again, if any. */
  readAgainFrom: string | null;
  /** The last record that was received. */
  last: string;
}

/** One input stream. */
export interface DStreamSource {
  /** Spark's own id, as in `receivedData/<streamId>`. */
  streamId: number;
  /** Its id in the graph. */
  node: number;
  kind: 'receiver' | 'files' | 'kafka' | 'other';
  /** The socket, input folder, brokers or Kinesis stream; else the class. */
  description: string;
  /** For a file stream: how many files of recent batches it remembers. */
  rememberedFiles?: number;
  offsets?: KafkaOffset[];
  shards?: KinesisShard[];
}

/** One saved RDD. */
export interface SavedState {
  /** The id in the graph of the stream that it belongs to. */
  node: number;
  batchTime: number;
  uri: string;
  /** Its folder in the tree; null if it lies outside. */
  path: string | null;
  /** Whether Spark reads its parts on resuming. Of the others, only the folder must exist. */
  needed: boolean;
  parts: number;
  bytes: number;
}

/** The write-ahead logs, replayed as Spark replays them. */
export interface DStreamLogs {
  /** Whether any input stream has a receiver. */
  receivers: boolean;
  /** Whether receivers write what they receive to a log. */
  writeAheadLog: boolean;
  metadataFiles: number;
  metadataBytes: number;
  events: number;
  dataFiles: number;
  /** As listed: an open log holds more. */
  dataBytes: number;
  /** Blocks that were received, and belong to no batch yet or to one that has not completed. */
  unprocessedBlocks: number;
  /** Blocks of the newest batch or of none yet. If there are any, records were still arriving. */
  latestBlocks: number;
  /** The records of the unprocessed blocks, where the receiver counted them. */
  unprocessedRecords: number;
  /** Those of the unprocessed blocks that a restart loses, as no log holds them or no batch will read them.
   * 0 means that all are replayed. */
  lostBlocks: number;
  /** Blocks at the end of a data log that the driver was never told of. Spark does not replay them. */
  unreportedBlocks: number;
  /** Blocks of completed batches that Spark reads again, to rebuild its state and windows. */
  replayedBlocks: number;
}

/** A class that the resumed job must bring along in the same build. */
export interface ApplicationClass {
  name: string;
  /** In decimal; null for a class that is only named, such as the one that holds a lambda. */
  serialVersionUID: string | null;
}

export interface DStreamInspection extends Inspection {
  kind: 'dstream';
  /** Null when no generation can be read. */
  job: DStreamJob | null;
  /** In the order in which Spark tries them. */
  generations: GenerationSummary[];
  graph: GraphNode[];
  sources: DStreamSource[];
  state: SavedState[];
  logs: DStreamLogs;
  classes: ApplicationClass[];
  /** The saved Spark configuration, with secrets hidden. */
  settings: Record<string, string>;
}
