// The requests to which an RTU unit may still reply. A unit answers in order, and each request at most once. They are
// kept apart from the connection, since a reply also reaches the one that a deploy or a reconnect has just opened.
import type { ModbusRequest } from './connection';
import { canAnswer } from './rtu-frames';

/** The ms after which no reply is expected. */
const FORGET_AFTER = 60_000;
const MOST_PER_UNIT = 32;

interface SentRequest {
  readonly pdu: Buffer;
  readonly sentAt: number;
}

/** Whose a reply is. Where that is `unsure`, `ages` has the ms since each request that it may answer was sent. */
export type ReplyOwner = { readonly is: 'own' | 'other' } | { readonly is: 'unsure'; readonly ages: readonly number[] };

const byUnit = new Map<string, SentRequest[]>();

const isRecent = ({ sentAt }: SentRequest): boolean => performance.now() - sentAt < FORGET_AFTER;

export class UnansweredRequests {
  /** `line` names the port or gateway. */
  constructor(private readonly line: string) {
    for (const [key, sent] of byUnit) if (!sent.some(isRecent)) byUnit.delete(key);
  }

  add({ unit, pdu }: ModbusRequest): void {
    const earlier = this.of(unit).filter(isRecent);
    this.set(unit, [...earlier, { pdu, sentAt: performance.now() }].slice(-MOST_PER_UNIT));
  }

  /** Strikes off the oldest request that the reply can answer, and all before it. `request` is the latest. */
  answer({ unit, pdu }: ModbusRequest, reply: Buffer): ReplyOwner {
    const sent = this.of(unit);
    const candidates = sent.filter((each) => canAnswer(reply, each.pdu));
    this.set(unit, candidates[0] ? sent.slice(sent.indexOf(candidates[0]) + 1) : []);
    // The reply to an equal request will do. One that fits none is judged by its reader.
    if (candidates.every((each) => each.pdu.equals(pdu))) return { is: 'own' };
    if (!canAnswer(reply, pdu)) return { is: 'other' };
    return { is: 'unsure', ages: candidates.map(({ sentAt }) => performance.now() - sentAt) };
  }

  forget(unit: number): void {
    this.set(unit, []);
  }

  private of(unit: number): SentRequest[] {
    return byUnit.get(`${this.line} ${unit}`) ?? [];
  }

  private set(unit: number, sent: SentRequest[]): void {
    if (sent.length > 0) byUnit.set(`${this.line} ${unit}`, sent);
    else byUnit.delete(`${this.line} ${unit}`);
  }
}
