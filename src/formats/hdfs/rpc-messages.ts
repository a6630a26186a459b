import {
  bool,
  bytes,
  message,
  type Message,
  optional,
  repeated,
  sint,
  string,
  uint,
  type ValueOf,
} from '../protobuf.ts';

// Hadoop's RPC, version 9, and the calls that list, read and write files. Only fields in use are named.

const Nothing = message({});

export const CallHeader = message({ kind: uint(1), operation: uint(2), id: sint(3), client: bytes(4), retry: sint(5) });
export const ConnectionContext = message({ user: message({ name: string(1) }).at(2), protocol: string(3) });
export const MethodHeader = message({ method: string(1), protocol: string(2), version: uint(3) });
export const AnswerHeader = message({ id: uint(1), status: uint(2), exception: string(4), message: string(5) });

export const DataNode = message({
  address: message({ ip: string(1), host: string(2), port: uint(4), rpcPort: uint(6) }).at(1),
});

/** A block's id can have 64 bits, so its name stays encoded. Read here, the id serves only to tell blocks apart. */
export const BlockName = message({ id: uint(2), length: uint(4) });
const BlockLength = message({ length: uint(4) });

/** Of two values for one field, the later counts. */
export function withLength(blockName: Buffer, length: number): Buffer {
  return Buffer.concat([blockName, BlockLength.encode({ length })]);
}

const Block = message({
  name: bytes(1),
  offset: uint(2),
  dataNodes: repeated(bytes(3)),
  token: bytes(5),
  storageTypes: repeated(uint(7)),
  storageIds: repeated(string(8)),
});
export type LocatedBlock = ValueOf<typeof Block>;

const Layout = message({
  length: uint(1),
  blocks: repeated(Block.at(2)),
  lastBlock: optional(Block.at(4)),
  isLastBlockComplete: bool(5),
  encryption: optional(Nothing.at(6)),
  erasureCoding: optional(Nothing.at(7)),
});

const Defaults = message({
  blockSize: uint(1),
  chunkSize: uint(2),
  replication: uint(4),
  encryptsTransfers: bool(6),
  checksumType: uint(8),
});
export type ServerDefaults = ValueOf<typeof Defaults>;

export const FILE_TYPE = { directory: 1, file: 2 };
const Permission = message({ bits: uint(1) });
const Status = message({
  type: uint(1),
  name: bytes(2),
  length: uint(3),
  permission: Permission.at(4),
  modified: uint(7),
  fileId: uint(13),
  encryption: optional(Nothing.at(15)),
  erasureCoding: optional(Nothing.at(17)),
});

export type FileStatus = ValueOf<typeof Status>;

export interface Method<Request, Answer> {
  name: string;
  request: Message<Request>;
  answer: Message<Answer>;
}

function method<Request, Answer>(
  name: string,
  request: Message<Request>,
  answer: Message<Answer>,
): Method<Request, Answer> {
  return { name, request, answer };
}

const path = string(1);

export const GET_SERVER_DEFAULTS = method('getServerDefaults', Nothing, message({ defaults: Defaults.at(1) }));
export const GET_FILE_INFO = method('getFileInfo', message({ path }), message({ status: optional(Status.at(1)) }));
export const GET_LISTING = method(
  'getListing',
  message({ path, after: bytes(2), withBlocks: bool(3) }),
  message({ page: optional(message({ children: repeated(Status.at(1)), remaining: uint(2) }).at(1)) }),
);
export const GET_BLOCK_LOCATIONS = method(
  'getBlockLocations',
  message({ path, offset: uint(2), length: uint(3) }),
  message({ layout: optional(Layout.at(1)) }),
);
export const CREATE = method(
  'create',
  message({
    path,
    permission: Permission.at(2),
    holder: string(3),
    flags: uint(4),
    withParents: bool(5),
    replication: uint(6),
    blockSize: uint(7),
    unmasked: Permission.at(9),
  }),
  message({ status: Status.at(1) }),
);
export const ADD_BLOCK = method(
  'addBlock',
  message({ path, holder: string(2), previous: optional(bytes(3)), excluded: repeated(bytes(4)), fileId: uint(5) }),
  message({ block: Block.at(1) }),
);
export const COMPLETE = method(
  'complete',
  message({ path, holder: string(2), previous: optional(bytes(3)), fileId: uint(4) }),
  message({ done: bool(1) }),
);
export const SET_TIMES = method('setTimes', message({ path, modified: uint(2), accessed: uint(3) }), Nothing);
export const RENAME = method('rename2', message({ path, to: string(2), overwrite: bool(3) }), Nothing);
export const DELETE = method('delete', message({ path, recursive: bool(2) }), message({ done: bool(1) }));
export const MAKE_DIRECTORIES = method(
  'mkdirs',
  message({ path, permission: Permission.at(2), withParents: bool(3), unmasked: Permission.at(4) }),
  Nothing,
);
export const GET_ZONE = method(
  'getEZForPath',
  message({ path }),
  message({ zone: optional(message({ key: string(5) }).at(1)) }),
);
export const RENEW_LEASE = method('renewLease', message({ holder: string(1) }), Nothing);

export const NAMENODE_PROTOCOL = 'org.apache.hadoop.hdfs.protocol.ClientProtocol';
export const DATANODE_PROTOCOL = 'org.apache.hadoop.hdfs.protocol.ClientDatanodeProtocol';
/** How much of a block that is still being written may be read. Only its DataNodes know. */
export const GET_VISIBLE_LENGTH = method(
  'getReplicaVisibleLength',
  message({ name: bytes(1) }),
  message({ length: uint(1) }),
);
