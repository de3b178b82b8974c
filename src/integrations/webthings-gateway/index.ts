import type { Integration } from '../../index';

export const webThingsGateway: Integration = {
  name: 'webthings-gateway',
  apiVersion: 1,
  amendAffordance(affordance, context) {
    if (context.kind === 'event') {
      return (require('./event-log') as typeof import('./event-log')).withEventLog(affordance, context);
    }
    const isMedia = context.kind === 'property' && affordance.type === 'null';
    return isMedia ? (require('./media') as typeof import('./media')).withMedia(affordance) : undefined;
  },
};
