// The service calls of one session, batched within the server's limits.
import {
  AttributeIds,
  type BrowseDescriptionOptions,
  type BrowsePath,
  type BrowsePathResult,
  type BrowseResult,
  type CallMethodRequestLike,
  type CallMethodResult,
  type ClientSession,
  type DataValue,
  type NodeIdLike,
  type ReadValueIdOptions,
  type ReferenceDescription,
  type StatusCode,
  VariableIds,
  type WriteValueOptions,
} from 'node-opcua-client';
import { Batch } from './batch';
import type { UaConnection } from './connection';
import { isGood, statusError, statusIn, UaError } from './errors';
import type { OpenSession } from './login';

/** For a server that states no limit, or a higher one. */
const MOST_OPERATIONS = 1_000;
/** A server keeps few continuation points, and each node of a Browse may need one. */
const MOST_BROWSED = 50;
const MOST_REFERENCES = 100_000;
const SESSION_LOST =
  /^Bad(Session(IdInvalid|Closed|NotActivated)|SecureChannel\w+|ConnectionClosed|Shutdown|ServerHalted)$/;

const LIMITS = [
  VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
  VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
  VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse,
  VariableIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerTranslateBrowsePathsToNodeIds,
  VariableIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
];

export class UaServices {
  readonly connection: UaConnection;
  readonly session: ClientSession;
  readonly mostMonitoredItems: number;
  private readonly reads: Batch<ReadValueIdOptions, DataValue>;
  private readonly writes: Batch<WriteValueOptions, StatusCode>;
  private readonly browses: Batch<BrowseDescriptionOptions, BrowseResult>;
  private readonly paths: Batch<BrowsePath, BrowsePathResult>;
  private lastRetry: Promise<unknown> = Promise.resolve();

  private constructor({ connection, session }: OpenSession, limits: readonly number[]) {
    const [read, write, browse, translate, monitor] = LIMITS.map((_, index) =>
      Math.min(limits[index] || Infinity, MOST_OPERATIONS),
    );
    this.connection = connection;
    this.session = session;
    this.mostMonitoredItems = monitor!;
    this.reads = new Batch(read!, (items) => this.send(() => session.read(items)));
    this.writes = new Batch(write!, (items) => this.send(() => session.write(items)));
    this.browses = new Batch(Math.min(browse!, MOST_BROWSED), (items) => this.send(() => session.browse(items)));
    this.paths = new Batch(translate!, (items) => this.send(() => session.translateBrowsePath(items)));
  }

  static async of(open: OpenSession): Promise<UaServices> {
    const { connection } = open;
    // The library would make a new session by itself, which has none of the subscriptions.
    connection.client.on('receive_response', ({ responseHeader: { serviceResult } }) => {
      if (!isGood(serviceResult) && SESSION_LOST.test(serviceResult.name))
        connection.fail(sessionLost(serviceResult.name));
    });
    const careful = new UaServices(open, [1]);
    const limitOf = async (services: UaServices, id: number): Promise<number> =>
      Number((await services.read(`i=${id}`)).value.value) || 0;
    const mostReads = await limitOf(careful, LIMITS[0]!);
    const reading = new UaServices(open, [mostReads]);
    return new UaServices(open, [mostReads, ...(await Promise.all(LIMITS.slice(1).map((id) => limitOf(reading, id))))]);
  }

  /** Makes one call of the library, and gives its failure one of the pack's codes. */
  async send<T>(call: () => Promise<T>): Promise<T> {
    const { connection } = this;
    if (connection.failure) throw new UaError('unreachable', connection.failure.message, { unsent: true });
    try {
      return await connection.during(call());
    } catch (error) {
      const status = statusIn(error);
      const isAnswer = status && /serviceResult/i.test(String(error)) && !SESSION_LOST.test(status);
      if (isAnswer && !connection.failure) throw statusError({ name: status, description: '' });
      connection.fail(sessionLost(status ?? 'the connection failed'));
      throw connection.failure!;
    }
  }

  read(nodeId: NodeIdLike, attributeId = AttributeIds.Value, signal?: AbortSignal): Promise<DataValue> {
    return this.reads.add({ nodeId, attributeId }, signal);
  }

  /** Rejects for a status that is not good. */
  async attribute<T>(nodeId: NodeIdLike, attributeId = AttributeIds.Value): Promise<T> {
    const { statusCode, value } = await this.read(nodeId, attributeId);
    if (!isGood(statusCode)) throw statusError(statusCode);
    return value.value as T;
  }

  write(item: WriteValueOptions, signal: AbortSignal): Promise<StatusCode> {
    return this.writes.add(item, signal);
  }

  call(request: CallMethodRequestLike, signal: AbortSignal): Promise<CallMethodResult> {
    signal.throwIfAborted();
    return this.send(() => this.session.call(request));
  }

  translate(path: BrowsePath): Promise<BrowsePathResult> {
    return this.paths.add(path);
  }

  /** All references, through every continuation point. */
  async browse(description: BrowseDescriptionOptions, signal?: AbortSignal): Promise<ReferenceDescription[]> {
    const { session } = this;
    const asked = { includeSubtypes: true, resultMask: 0x3f, ...description };
    const first = await this.browses.add(asked, signal);
    const rest = async (result: BrowseResult): Promise<ReferenceDescription[]> => {
      const references: ReferenceDescription[] = [];
      for (let part = result; ;) {
        if (!isGood(part.statusCode)) throw statusError(part.statusCode);
        const { continuationPoint } = part;
        for (const reference of part.references ?? []) references.push(reference);
        if (!continuationPoint?.length) return references;
        const isLast = references.length >= MOST_REFERENCES || !part.references?.length || signal?.aborted === true;
        part = await this.send(() => session.browseNext(continuationPoint, isLast));
        if (isLast) return references;
      }
    };
    // Those that found no continuation point free are browsed again, one at a time.
    if (first.statusCode.name !== 'BadNoContinuationPoints') return rest(first);
    const again = this.lastRetry.then(async () => rest(await this.send(() => session.browse(asked))));
    this.lastRetry = again.catch(() => undefined);
    return again;
  }
}

function sessionLost(reason: string): UaError {
  return new UaError('unreachable', `the session was lost (${reason})`);
}
