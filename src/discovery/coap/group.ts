import type { ParsedPacket } from 'coap-packet';
import { isPartial } from '../../bindings/coap/transfer';
import { toWotError } from '../../errors';
import { limits } from '../../limits';
import { emptyKeyring } from '../../security/keyring';
import { type Address, originOf } from '../../support/address';
import { intervals } from '../intervals';
import { SourceReader } from '../reader';
import { Readiness } from '../readiness';
import { Repeater } from '../repeat';
import { ScopedSink } from '../scoped-sink';
import type { Source, SourceContext } from '../source';
import { subnetGuard } from '../subnet';
import { crawlLinksOf, parseLinks, readLinks } from './core-links';
import { FollowedLinks } from './followed-links';
import { GroupRequest, type GroupSender } from './multicast';

/** Multicast is not acknowledged, so one round without an answer means little. */
const MISSED_ROUNDS_ALLOWED = 3;
const FIRST_PAUSE = 6_000;

/** A device that has answered. Anyone can, so it is followed without credentials, and only within its own subnet. */
class GroupMember {
  private readonly sink: ScopedSink;
  private readonly reader: SourceReader;
  private readonly followed: FollowedLinks;
  private listing = false;
  round = 0;

  constructor(
    private readonly url: string,
    sender: string,
    { sink, network }: SourceContext,
    private readonly readiness: Readiness,
  ) {
    this.sink = new ScopedSink(sink, url, { state: () => {} });
    const guarded = { keyring: emptyKeyring, network: { ...network, permits: subnetGuard(sender) } };
    this.reader = new SourceReader(guarded, '');
    this.followed = new FollowedLinks(
      () => ({ ...guarded, url: '', sink: this.sink }),
      readiness,
      (discovered) => ({ ...discovered, byMulticast: true }),
    );
  }

  async answered(response: ParsedPacket): Promise<void> {
    if (this.listing) return;
    this.listing = true;
    const endHold = this.readiness.hold();
    try {
      const links = isPartial(response)
        ? await readLinks(this.reader, this.url)
        : parseLinks(response.payload, this.url);
      const toFollow = await crawlLinksOf(links, this.reader);
      this.reader.checkOpen();
      this.sink.lost('links');
      this.followed.update(toFollow.slice(0, limits.linksFollowed));
    } catch (error) {
      if (!this.reader.closed) this.sink.refused('links', toWotError(error, 'invalid-td'), this.url);
    }
    this.listing = false;
    endHold();
  }

  stop(): void {
    this.reader.close();
    this.followed.stop();
  }

  leave(): void {
    this.stop();
    this.sink.clear();
  }
}

/** Asks a multicast group for its links, round after round. */
export function startGroup(context: SourceContext, address: Address): Source {
  const target = { ...address, path: address.path.length > 1 ? address.path : '/.well-known/core' };
  const members = new Map<string, GroupMember>();
  const readiness = new Readiness(context.sink);
  let request: GroupRequest | undefined;
  let round = 0;
  let stopped = false;

  function answered(response: ParsedPacket, sender: GroupSender): void {
    const url = originOf({ ...target, host: sender.address, port: sender.port }) + target.path + target.query;
    if (!members.has(url) && members.size >= limits.linksFollowed) return;
    const member = members.get(url) ?? new GroupMember(url, sender.address, context, readiness);
    members.set(url, member);
    if (member.round === round) return;
    member.round = round;
    void member.answered(response);
  }

  async function ask(): Promise<number> {
    request?.close();
    request = new GroupRequest(target, answered);
    round++;
    await request.send();
    if (stopped) return 0;
    for (const [url, member] of members) {
      if (round - member.round <= MISSED_ROUNDS_ALLOWED) continue;
      member.leave();
      members.delete(url);
    }
    readiness.holdFor(intervals.answers);
    readiness.ready();
    // A member may wait 5 s to answer (RFC 7252, 8.2). The second round follows then, in case the first was lost.
    return round === 1 ? Math.min(FIRST_PAUSE, intervals.url) : intervals.url;
  }

  const repeater = new Repeater(ask, (error) => readiness.failed(error));
  repeater.runWithin();
  return {
    stop() {
      stopped = true;
      readiness.stop();
      repeater.stop();
      request?.close();
      for (const member of members.values()) member.stop();
    },
  };
}
