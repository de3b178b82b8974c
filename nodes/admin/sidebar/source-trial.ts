// Lists a source that is not deployed, once. It has a registry of its own, since running flows must not see its Things.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { NodeAPI } from 'node-red';
import { deviceKind } from '../../../src/discovery/device-kinds';
import { Discovery } from '../../../src/discovery/discovery';
import type { SourceSettings } from '../../../src/discovery/source-settings';
import { WotError } from '../../../src/errors';
import { asText, type JsonObject } from '../../../src/support/json';
import { sourceSettings } from '../../runtime/source-settings';
import type { AdminRequest } from '../route';
import { thingRequest, withEnvironment } from '../thing-request';
import { sourceStatus } from './status';
import type { SourceTrial } from './view-model';

/** In ms. Some sources read TDs after they are ready, so the trial waits until the count stops changing. */
const [STEP, QUIET, LONGEST] = [100, 1000, 10_000];
/** A source that reports progress is answered for after the first, and then runs on for the second, unless asked again. */
const [PROGRESS_WAIT, ABANDONED_AFTER] = [500, 10_000];
const MOST_TITLES = 20;

/** The trials that run on between two requests. A proxy would cut off one request that took minutes. */
const unfinished = new Map<string, TrialRun>();

class TrialRun {
  private readonly id = randomUUID();
  private readonly discovery = new Discovery({ warn: () => {} });
  private abandonment: NodeJS.Timeout | undefined;

  constructor(
    private readonly node: string,
    private readonly settings: SourceSettings,
  ) {
    this.discovery.addSource(node, settings);
  }

  async answer(isLast: boolean): Promise<SourceTrial> {
    const { id, discovery } = this;
    clearTimeout(this.abandonment);
    unfinished.delete(id);
    const goesOn = !isLast && (await this.settle());
    const titles = [...discovery.things.all()].slice(0, MOST_TITLES).map(({ title }) => title.slice(0, 200));
    const status = sourceStatus(discovery.sourceOf(this.node)!);
    if (goesOn) {
      unfinished.set(id, this);
      this.abandonment = setTimeout(() => this.stop(), ABANDONED_AFTER).unref();
    } else this.stop();
    return { ...status, titles, resume: goesOn ? id : undefined };
  }

  /** True where the source is still at work, and says how far it is. */
  private async settle(): Promise<boolean> {
    let [count, quiet] = [0, 0];
    for (let waited = STEP; waited <= LONGEST && quiet < QUIET; waited += STEP) {
      await sleep(STEP);
      const report = this.discovery.sourceOf(this.node);
      if (!report || report.state.state === 'failed') break;
      if (report.state.state === 'ready' && deviceKind(report.kind)) break;
      if (report.progress !== undefined && waited >= PROGRESS_WAIT) return true;
      quiet = report.state.state === 'ready' && report.count === count ? quiet + STEP : 0;
      count = report.count;
    }
    return false;
  }

  private stop(): void {
    unfinished.delete(this.id);
    this.discovery.stop();
    this.settings.keyring.close();
  }
}

function start(RED: NodeAPI, body: JsonObject): TrialRun {
  const { node, fields, credentials } = withEnvironment(RED, thingRequest(RED, body));
  // Without the node's id, the trial cannot overwrite the deployed node's stored tokens.
  return new TrialRun(node, sourceSettings(RED, { ...fields, id: undefined }, credentials));
}

/** With the `resume` of an earlier answer, it goes on with that trial, or with `stop` ends it. */
export function trySource(RED: NodeAPI, { body }: AdminRequest): Promise<SourceTrial> {
  const resume = asText(body.resume);
  const trial = resume === undefined ? start(RED, body) : unfinished.get(resume);
  if (!trial) throw new WotError('timeout', 'the trial of this source has ended; try again');
  return trial.answer(body.stop === true);
}
