import { messageOf, WotError } from '../errors';
import type { Network } from '../support/network';
import type { AnnouncementSettings } from './announcement';
import type { Endpoint, Publication } from './description';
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
  /** Lets a secured Thing be served over MQTT and CoAP, where its guard has no say. */
  readonly allowUnguarded: boolean;
}

export type ServiceName = 'MQTT' | 'CoAP' | 'mDNS' | 'directory';

/** A Thing with everything that serves and announces it. One service's trouble never stops another. */
export class Host {
  readonly thing: HostedThing;
  /** Why services do not work now. */
  readonly troubles = new Map<ServiceName, string>();
  private readonly endpoints: Endpoint[] = [];
  private readonly services: Service[] = [];
  private readonly publication: Publication;
  private readonly withdraw: () => void;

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

  async stop(forGood: boolean): Promise<void> {
    this.withdraw();
    this.thing.close();
    await Promise.all(this.services.map((service) => service.stop(forGood)));
  }

  /** Each loads its protocol's library only if it is wanted. */
  private startServices(): void {
    const { coapPort, mqtt, announcement, registration } = this.settings;
    if (coapPort !== undefined) {
      const { startCoapService } = require('./coap/coap-service') as typeof import('./coap/coap-service');
      this.startEndpoint('CoAP', (context) => startCoapService(context, coapPort));
    }
    if (mqtt) {
      const { MqttService } = require('./mqtt/mqtt-service') as typeof import('./mqtt/mqtt-service');
      this.startEndpoint('MQTT', (context) => new MqttService(context, mqtt));
    }
    if (announcement) {
      const { startAnnouncing } = require('./announcement') as typeof import('./announcement');
      this.start('mDNS', (context) => startAnnouncing(context, announcement));
    }
    if (registration) {
      const { Registration } = require('./registration') as typeof import('./registration');
      this.start('directory', (context) => new Registration(context, registration));
    }
  }

  private startEndpoint(name: ServiceName, create: (context: ServiceContext) => Service & Endpoint): void {
    this.start(name, (context) => {
      if (this.settings.guard.scheme !== 'nosec' && !this.settings.allowUnguarded) {
        const remedy = 'allow that in the settings of the hosted Thing, or turn the protocol off';
        throw new WotError('unauthorized', `not served, since it would not check the Thing's credentials; ${remedy}`);
      }
      const endpoint = create(context);
      this.endpoints.push(endpoint);
      return endpoint;
    });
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
      this.services.push(create({ publication, listener, network: settings.network, report }));
    } catch (error) {
      report(messageOf(error));
    }
  }
}
