import type { Listener, Notification } from '../../bindings/binding';
import { isOutage, toWotError, type WotError } from '../../errors';
import { Retry } from '../../net/retry';
import { parseDeviceJson } from '../../support/exact-json';
import { asText, getMember } from '../../support/json';
import { intervals } from '../intervals';
import type { SourceReader } from '../reader';
import type { DirectoryAddress, EventStreamAddress } from './address';

/** A stream that lasted this many ms resets the back-off. */
const SETTLED_AFTER = 10_000;

export interface EventListener {
  /** Events began or ended, or it turned out that there are none. Changes may have been missed. */
  interrupted(): void;
  /** `id` is undefined where the event could not be understood. */
  changed(id: string | undefined, deleted: boolean): void;
}

function idIn({ body }: Notification): string | undefined {
  try {
    return asText(getMember(parseDeviceJson(String(body)), 'id'));
  } catch {
    return undefined;
  }
}

/** Stays subscribed to a directory's changes, if it tells of any. */
export class DirectoryEvents {
  live = false;
  private readonly retry = new Retry(() => this.open(this.nextChoice)).unref();
  private nextChoice = 0;
  private closers: (() => void)[] = [];
  private liveSince = 0;
  /** Whether events have worked before, so that a refusal is taken for an outage. */
  private known = false;

  constructor(
    private readonly choices: DirectoryAddress['events'],
    private readonly reader: SourceReader,
    private readonly listener: EventListener,
  ) {
    this.open(0);
  }

  stop(): void {
    this.retry.cancel();
    for (const close of this.closers.splice(0)) close();
    this.live = false;
  }

  private open(choice: number): void {
    const streams = this.choices[choice] ?? [];
    let unopened = streams.length;
    const listenerFor = (stream: EventStreamAddress): Listener => ({
      opened: () => {
        if (--unopened > 0) return;
        this.live = this.known = true;
        this.liveSince = performance.now();
        this.listener.interrupted();
      },
      next: (event) => this.receive(event, stream),
      dropped: () => this.listener.changed(undefined, false),
      ended: (error) => this.ended(choice, error),
      declined: () => this.ended(choice, undefined),
    });
    try {
      for (const stream of streams) this.closers.push(this.reader.stream(stream.url, listenerFor(stream)));
    } catch (error) {
      this.ended(choice, toWotError(error, 'unsupported'));
    }
  }

  private receive(event: Notification, stream: EventStreamAddress): void {
    const type = event.name && event.name !== 'message' ? event.name : stream.type;
    const id = idIn(event);
    // A WebThings Gateway streams its devices' own events at the same path.
    if (type ? /creat|updat|delet/i.test(type) : id) this.listener.changed(id, /delet/i.test(type ?? ''));
  }

  private ended(choice: number, error: WotError | undefined): void {
    const wasLive = this.live;
    this.stop();
    if (wasLive && performance.now() - this.liveSince > SETTLED_AFTER) this.retry.reset();
    const isTemporary = wasLive || (error !== undefined && (isOutage(error) || isServerFault(error)));
    if (!isTemporary && choice + 1 < this.choices.length) return this.open(choice + 1);
    this.nextChoice = isTemporary ? choice : 0;
    if (isTemporary) this.retry.schedule();
    else this.retry.runAfter(this.known ? intervals.locked : intervals.safetyNet);
    if (wasLive || !isTemporary) this.listener.interrupted();
  }
}

/** 501 is how a directory says that it has no events. */
function isServerFault({ cause }: WotError): boolean {
  return [502, 503, 504].includes(Number(cause?.status));
}
