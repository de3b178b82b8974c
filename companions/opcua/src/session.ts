import type { BaseContext } from '@thingwire/node-red-wot';
import { type EndpointDescription, VariableIds } from 'node-opcua-client';
import type { UaConnection } from './connection';
import { UaError } from './errors';
import { login, type LoginSettings, type OpenSession } from './login';
import { UaNodes } from './nodes';
import { UaServices } from './services';
import { UaSubscription } from './subscription';

/**
 * The ms without a reply that count as silence. An operation may be given up sooner, by a deploy or because it has spent
 * its timeout waiting for the session, and a reset would then end a sound session and leave it open at the server.
 */
const SILENCE = { command: 500, read: 1_500 };

/** An active session. It ends with its connection. */
export class UaSession {
  readonly connection: UaConnection;
  readonly description: EndpointDescription;
  readonly certificate: Buffer | undefined;
  readonly nodes: UaNodes;
  readonly subscription: UaSubscription;

  private constructor(
    open: OpenSession,
    readonly services: UaServices,
  ) {
    ({ connection: this.connection, description: this.description, certificate: this.certificate } = open);
    this.nodes = new UaNodes(services);
    this.subscription = new UaSubscription(services, this.nodes);
  }

  static async open(settings: LoginSettings, context: BaseContext, signal: AbortSignal): Promise<UaSession> {
    const open = await login(settings, context, signal);
    const close = (): void => open.connection.close();
    signal.addEventListener('abort', close);
    try {
      signal.throwIfAborted();
      const session = new UaSession(open, await UaServices.of(open));
      await session.nodes.readNamespaces();
      return session;
    } catch (error) {
      close();
      throw error instanceof UaError
        ? new UaError(error.code, error.message, { ...error.details, unsent: true })
        : error;
    } finally {
      signal.removeEventListener('abort', close);
    }
  }

  /**
   * Runs one operation. If that is given up and nothing has come from the server since, the connection may be dead,
   * and TCP would deliver a command on it when the server is back.
   */
  async run<T>(work: () => Promise<T>, signal: AbortSignal, isCommand = false): Promise<T> {
    const { connection } = this;
    const { heard } = connection;
    const silentAt = performance.now() + (isCommand ? SILENCE.command : SILENCE.read);
    const givenUp = (): void => {
      const hasTimedOut = (signal.reason as Partial<UaError> | undefined)?.code === 'timeout';
      if (connection.heard !== heard || !(isCommand || hasTimedOut)) return;
      const error = new UaError('unreachable', `${connection.authority} had fallen silent`, { silent: hasTimedOut });
      const left = silentAt - performance.now();
      if (left > 0) connection.failUnlessHeard(error, left);
      else connection.fail(error);
    };
    signal.addEventListener('abort', givenUp);
    try {
      return await work();
    } finally {
      signal.removeEventListener('abort', givenUp);
    }
  }

  /** Any answer shows that the server is running. */
  readonly probe = (signal: AbortSignal): Promise<unknown> =>
    this.run(() => this.services.read(`i=${VariableIds.Server_ServerStatus_State}`), signal);
}
