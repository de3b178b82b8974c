import { messageOf, WotError } from '../errors';
import type { Network } from '../net/network';
import type { AnnouncementSettings } from './announcement';
import type { HostedEndpoint, Publication } from './description';
import type { Guard } from './guard';
import { HostedThing } from './hosted-thing';
import type { Site } from './http/site';
import type { Identity } from './identity';
import type { MqttSettings } from './mqtt/mqtt-service';
import type { RegistrationSettings } from './registration';
import type { HttpListener, Service, ServiceContext } from './service';

export interface HostSettings {
  readonly identity: Identity;
  readonly guard: Guard;
  readonly listed: boolean;
  readonly publicRoot: string | undefined;
  readonly network: Network;
  readonly announcement: AnnouncementSettings | undefined;
  readonly registration: RegistrationSettings | undefined;
  readonly mqtt: MqttSettings | undefined;
  readonly coapPort: number | undefined;
  /** Lets a secured Thing be served over MQTT and CoAP, where its credentials are not checked. */
  readonly allowUnguarded: boolean;
  /** Where `httpNodeMiddleware` stands in front of the site: whether it leaves the Thing open to all. */
  readonly admitsAnonymous?: ((thing: HostedThing) => Promise<boolean>) | undefined;
}

export type ServiceName = 'MQTT' | 'CoAP' | 'mDNS' | 'directory';

/** A Thing with everything that serves and announces it. A failure of one service never stops another. */
export class Host {
  readonly thing: HostedThing;
  /** Why services do not work now. */
  readonly troubles = new Map<ServiceName, string>();
  private readonly endpoints: HostedEndpoint[] = [];
  private readonly services = new Map<ServiceName, Service>();
  private readonly publication: Publication;
  private readonly withdraw: () => void;
  private isStopped = false;

  /** Throws where the Thing cannot be served at all. `onTrouble` hears when an outage starts and when it ends. */
  constructor(
    site: Site,
    private readonly listener: HttpListener,
    private readonly settings: HostSettings,
    private readonly onTrouble: (service: ServiceName, trouble: string | undefined) => void,
  ) {
    const { identity, guard, listed, publicRoot } = settings;
    this.thing = new HostedThing(identity);
    this.publication = { thing: this.thing, guard, listed, publicRoot, endpoints: this.endpoints };
    try {
      this.withdraw = site.publish(this.publication);
    } catch (error) {
      this.thing.close();
      throw error;
    }
    this.startServices();
  }

  stop(forGood: boolean): Promise<void> {
    return this.end(() => forGood);
  }

  /** It is removed from the directory at once. Its topics stay, since subscribers rely on their "offline". */
  disable(): Promise<void> {
    return this.end((name) => name !== 'MQTT');
  }

  private async end(isForGood: (service: ServiceName) => boolean): Promise<void> {
    this.isStopped = true;
    this.withdraw();
    this.thing.close();
    await Promise.all(Array.from(this.services, ([name, service]) => service.stop(isForGood(name))));
  }

  /** Each loads its protocol's library only if it is wanted. */
  private startServices(): void {
    const { guard, allowUnguarded, admitsAnonymous, coapPort, mqtt, announcement, registration } = this.settings;
    if (allowUnguarded || (coapPort === undefined && !mqtt)) this.startEndpoints();
    else if (guard.scheme !== 'nosec') this.startEndpoints("the Thing's credentials");
    else if (!admitsAnonymous) this.startEndpoints();
    else {
      void admitsAnonymous(this.thing).then((admits) => {
        if (this.isStopped) return;
        this.startEndpoints(admits ? undefined : 'what httpNodeMiddleware does');
        this.thing.redescribe();
      });
    }
    if (announcement) {
      const { startAnnouncing } = require('./announcement') as typeof import('./announcement');
      this.start('mDNS', (context) => startAnnouncing(context, announcement));
    }
    if (registration) {
      const { DirectoryRegistration } = require('./registration') as typeof import('./registration');
      this.start('directory', (context) => new DirectoryRegistration(context, registration));
    }
  }

  /** `unchecked` is the HTTP security that these protocols would bypass. If it is set, they are refused. */
  private startEndpoints(unchecked?: string): void {
    const { coapPort, mqtt } = this.settings;
    const start = (name: ServiceName, create: (context: ServiceContext) => Service & HostedEndpoint): void =>
      this.start(name, (context) => {
        const remedy = 'allow that in the settings of the hosted Thing, or turn the protocol off';
        if (unchecked)
          throw new WotError('unauthorized', `not served, since it would not check ${unchecked}; ${remedy}`);
        const endpoint = create(context);
        this.endpoints.push(endpoint);
        return endpoint;
      });
    if (coapPort !== undefined) {
      const { startCoapService } = require('./coap/coap-service') as typeof import('./coap/coap-service');
      start('CoAP', (context) => startCoapService(context, coapPort));
    }
    if (mqtt) {
      const { MqttService } = require('./mqtt/mqtt-service') as typeof import('./mqtt/mqtt-service');
      start('MQTT', (context) => new MqttService(context, mqtt));
    }
  }

  private start(name: ServiceName, create: (context: ServiceContext) => Service): void {
    const report = (trouble: string | undefined): void => {
      const isChange = this.troubles.has(name) !== (trouble !== undefined);
      if (trouble === undefined) this.troubles.delete(name);
      else this.troubles.set(name, trouble);
      if (isChange) this.onTrouble(name, trouble);
    };
    const { publication, listener, settings } = this;
    try {
      this.services.set(name, create({ publication, listener, network: settings.network, report }));
    } catch (error) {
      report(messageOf(error));
    }
  }
}
