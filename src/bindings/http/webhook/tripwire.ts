import type { Socket } from 'node:net';
import { Abort } from '../../../net/abort';
import { CANCELLED, type Dial } from '../transport';
import { Turn } from '../turns';

/** The ms for which a server is left alone once the connection has been in the way of a request. */
const REST = 3_600_000;

/** A connection that says nothing, for a server that closes each one that has been answered. A restart ends it. */
export class Tripwire {
  private stream: Socket | undefined;
  private dialling: Abort | undefined;
  private restsUntil = 0;

  constructor(private readonly dial: Dial) {}

  get stands(): boolean {
    return this.stream?.destroyed === false;
  }

  /** Never rejects. */
  async lay(): Promise<void> {
    if (this.stands || this.dialling || performance.now() < this.restsUntil) return;
    const abort = (this.dialling = new Abort());
    await this.dial(abort)
      .then(({ stream }) => (abort.reason ? void stream.destroy() : this.hold(stream)))
      // Whether the Thing is away is for the probes to say.
      .catch(() => undefined)
      .finally(() => (this.dialling = undefined));
  }

  close(): void {
    this.restsUntil = Infinity;
    this.dialling?.abort(CANCELLED);
    this.stream?.destroy();
  }

  private hold(stream: Socket): void {
    this.stream = stream.resume();
    const giveWay = (): void => {
      this.restsUntil = performance.now() + REST;
      stream.destroy();
    };
    new Turn(stream, giveWay, true);
  }
}
