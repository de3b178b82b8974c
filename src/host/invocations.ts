import { randomUUID } from 'node:crypto';
import type { ActionState } from '../consumer/interaction';
import { messageOf } from '../errors';
import { parseExactJson } from '../support/exact-json';
import type { JsonObject } from '../support/json';
import type { HostedAction } from './affordances';
import { Listeners } from '../support/listeners';
import { Problem, toProblem } from './problem';
import { ownValueAsJson } from './values';

/** How many ended invocations of one Thing can still be queried, and how much output they may hold. */
const KEPT_ENDED = 200;
const KEPT_CHARACTERS = 4 * 1024 * 1024;

/** Stands for the id of an action's latest invocation, for a client that holds none. */
export const NEWEST = 'newest';

export interface HostedInvocation {
  readonly id: string;
  readonly action: HostedAction;
  readonly timeRequested: string;
  status: ActionState;
  /** JSON text. */
  output?: string | undefined;
  problem?: Problem | undefined;
  timeEnded?: string;
}

type InvocationResult = Pick<HostedInvocation, 'status' | 'output' | 'problem'>;

interface Running {
  readonly invocation: HostedInvocation;
  readonly input: unknown;
  readonly timer: NodeJS.Timeout;
  readonly onEnd: ((invocation: HostedInvocation) => void) | undefined;
}

/** The ActionStatus of the HTTP Basic profile. */
export function statusOf(invocation: HostedInvocation, href?: string): JsonObject {
  const { id, status, output, problem, timeRequested, timeEnded } = invocation;
  const value: unknown = output === undefined ? undefined : parseExactJson(output);
  return { status, id, href, output: value, error: problem?.toJSON(), timeRequested, timeEnded };
}

/** The invocations of one Thing, from their start until they are too old to keep. */
export class Invocations {
  private readonly running = new Map<string, Running>();
  /** Those of long-running actions, running or ended, oldest first. */
  private readonly queryable = new Map<string, HostedInvocation>();
  private readonly ended: HostedInvocation[] = [];
  private readonly watchers = new Listeners<[HostedAction]>();
  private keptCharacters = 0;

  get underWay(): number {
    return this.running.size;
  }

  /** Tells when an invocation of a long-running action starts or ends. Returns the function that ends this. */
  watch(watcher: (action: HostedAction) => void): () => void {
    return this.watchers.add(watcher);
  }

  /** `onEnd` is called once, possibly before this returns. */
  start(action: HostedAction, input: unknown, onEnd?: Running['onEnd']): HostedInvocation {
    const id = randomUUID();
    const invocation: HostedInvocation = { id, action, status: 'running', timeRequested: new Date().toISOString() };
    const timer = setTimeout(() => {
      this.fail(id, new Problem(504, `${action.name} gave no answer within ${action.timeout} ms.`));
      action.onTimeout?.(id);
    }, action.timeout);
    this.running.set(id, { invocation, input, timer, onEnd });
    if (!action.synchronous) this.queryable.set(id, invocation);
    this.tell(action);
    try {
      action.onInvoke(id, input);
    } catch (error) {
      this.fail(id, toProblem(error));
    }
    return invocation;
  }

  /** An output that breaks the schema fails the invocation, and is thrown back. False if it had ended already. */
  complete(id: string, value: unknown): boolean {
    const action = this.running.get(id)?.invocation.action;
    if (!action) return false;
    let output: string | undefined;
    try {
      if (action.output || value !== undefined) output = ownValueAsJson(value, action.output);
    } catch (error) {
      this.fail(id, new Problem(500, `The output of ${action.name} is not valid: ${messageOf(error)}`));
      throw error;
    }
    return this.end(id, { status: 'completed', output });
  }

  fail(id: string, problem: Problem): boolean {
    return this.end(id, { status: 'failed', problem });
  }

  failAll(problem: Problem): void {
    for (const id of this.running.keys()) this.fail(id, problem);
  }

  /** `action` is the one defined now, which may have replaced the one that was invoked. */
  cancel(action: HostedAction, which: string): void {
    const { id, status } = this.query(action, which);
    if (status === 'cancelled') return;
    const running = this.running.get(id);
    if (!running) throw new Problem(409, `It is too late to cancel: the invocation has ${status}.`);
    this.end(id, { status: 'cancelled' });
    action.onCancel?.(id, running.input);
  }

  query(action: HostedAction, id: string): HostedInvocation {
    const invocation = id === NEWEST ? this.of(action)[0] : this.queryable.get(id);
    if (!invocation && id === NEWEST) throw new Problem(404, `${action.name} has not been invoked.`);
    if (invocation?.action.name !== action.name) throw new Problem(404, `${action.name} has no such invocation.`);
    return invocation;
  }

  wasCancelled(id: string): boolean {
    return this.queryable.get(id)?.status === 'cancelled';
  }

  /** Newest first. */
  of(action: HostedAction): HostedInvocation[] {
    return [...this.queryable.values()].filter((invocation) => invocation.action.name === action.name).reverse();
  }

  private end(id: string, outcome: InvocationResult): boolean {
    const running = this.running.get(id);
    if (!running) return false;
    this.running.delete(id);
    clearTimeout(running.timer);
    const invocation = Object.assign(running.invocation, outcome, { timeEnded: new Date().toISOString() });
    if (!invocation.action.synchronous) this.keep(invocation);
    this.tell(invocation.action);
    running.onEnd?.(invocation);
    return true;
  }

  private tell(action: HostedAction): void {
    if (!action.synchronous) this.watchers.emit(action);
  }

  private keep(invocation: HostedInvocation): void {
    this.ended.push(invocation);
    this.keptCharacters += invocation.output?.length ?? 0;
    // The newest always stays, or its caller could never fetch a large output.
    while (this.ended.length > KEPT_ENDED || (this.keptCharacters > KEPT_CHARACTERS && this.ended.length > 1)) {
      const oldest = this.ended.shift() as HostedInvocation;
      this.keptCharacters -= oldest.output?.length ?? 0;
      this.queryable.delete(oldest.id);
    }
  }
}
