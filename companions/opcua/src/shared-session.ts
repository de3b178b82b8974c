// One session for each server and login, whichever Things, nodes and sources use it.
import { createHash } from 'node:crypto';
import type { BaseContext } from '@thingwire/node-red-wot';
import type { UaError } from './errors';
import type { LoginSettings } from './login';
import { UaSession } from './session';

/**
 * The ms for which subscriptions are given the last failure, in place of a new try. A thousand of them each retry by
 * themselves, and a server may lock an account after some wrong passwords.
 */
const AFTER_OUTAGE = 250;
const AFTER_REFUSAL = 5_000;
/** The ms after which a try is replaced once a request has timed out on it. TCP repeats itself ever more rarely. */
const STUCK_AFTER = 2_500;

interface LoginAttempt {
  readonly session: Promise<UaSession>;
  readonly controller: AbortController;
  readonly startedAt: number;
  waiting: number;
}

const shared = new Map<string, SharedSession>();

class SharedSession {
  users = 0;
  current: UaSession | undefined;
  private attempt: LoginAttempt | undefined;
  private failure: { readonly error: Error; readonly until: number } | undefined;

  constructor(private readonly settings: LoginSettings) {}

  /** The try goes on for as long as anything waits for it. */
  async connect(context: BaseContext, signal: AbortSignal, isRetry: boolean): Promise<UaSession> {
    signal.throwIfAborted();
    if (isRetry && !this.attempt && this.failure && performance.now() < this.failure.until) throw this.failure.error;
    const attempt = (this.attempt ??= this.start(context));
    const leave = (): void => {
      const hasTimedOut = (signal.reason as Partial<UaError> | undefined)?.code === 'timeout';
      // Those that keep coming would keep a stuck try alive. A young one may be the first since the server is back.
      const isStuck = hasTimedOut && performance.now() - attempt.startedAt >= STUCK_AFTER;
      if (--attempt.waiting > 0 && !isStuck) return;
      if (this.attempt === attempt) this.attempt = undefined;
      attempt.controller.abort();
    };
    attempt.waiting++;
    signal.addEventListener('abort', leave);
    try {
      return await attempt.session;
    } catch (error) {
      if (!attempt.controller.signal.aborted) throw error;
    } finally {
      signal.removeEventListener('abort', leave);
    }
    return this.current ?? this.connect(context, signal, isRetry);
  }

  /** The user has trusted or forgotten a certificate. */
  review(context: BaseContext): void {
    const { current, settings } = this;
    this.failure = undefined;
    try {
      if (current?.certificate) context.checkCertificate(settings.endpoint, current.certificate);
    } catch {
      current?.connection.close();
    }
  }

  close(): void {
    this.attempt?.controller.abort();
    this.current?.connection.close();
  }

  private start(context: BaseContext): LoginAttempt {
    const controller = new AbortController();
    const open = async (): Promise<UaSession> => {
      try {
        const session = (this.current = await UaSession.open(this.settings, context, controller.signal));
        session.connection.onEnd(() => (this.current = undefined));
        this.failure = undefined;
        return session;
      } catch (error) {
        const rest = (error as UaError).code === 'unreachable' ? AFTER_OUTAGE : AFTER_REFUSAL;
        if (!controller.signal.aborted) this.failure = { error: error as Error, until: performance.now() + rest };
        throw error;
      } finally {
        if (this.attempt?.controller === controller) this.attempt = undefined;
      }
    };
    return { session: open(), controller, startedAt: performance.now(), waiting: 0 };
  }
}

export interface SessionLease {
  /** `isRetry` marks a try that nobody has just asked for. */
  session(signal: AbortSignal, isRetry?: boolean): UaSession | Promise<UaSession>;
  release(): void;
}

export function leaseSession(settings: LoginSettings, context: BaseContext): SessionLease {
  const { endpoint, level, credentials, isAnnounced } = settings;
  const facts = JSON.stringify([
    endpoint,
    level,
    credentials.username || '',
    credentials.password || '',
    !!isAnnounced,
  ]);
  const key = createHash('sha256').update(facts).digest('base64');
  const entry = shared.get(key) ?? new SharedSession(settings);
  shared.set(key, entry);
  entry.users++;
  const stopListening = context.onCertificatesChange(() => entry.review(context));
  return {
    session: (signal, isRetry = false) => entry.current ?? entry.connect(context, signal, isRetry),
    release() {
      stopListening();
      if (--entry.users > 0) return;
      shared.delete(key);
      entry.close();
    },
  };
}
