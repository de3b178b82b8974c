// The values that scripts define, and by which products "powered by Shelly" show their functions.
import { capabilities, type Capability, listAt, numberAt, textAt } from '../../../index';
import {
  action,
  BOOLEAN,
  type ComponentType,
  numbered,
  property,
  quantity,
  type ShellyComponent,
  TEXT,
  words,
} from './component';
import { buttonEvents, PUSHES } from './inputs';

/** By role and unit. */
const ROLES = new Map<string, Capability>([
  ['current_temperature °C', capabilities.temperature],
  ['target_temperature °C', capabilities.targetTemperature],
  ['current_humidity %', capabilities.humidity],
]);

function valueType(namespace: string, capabilityOf: (component: ShellyComponent) => Capability): ComponentType {
  return (component) => {
    const { id, config, status } = component;
    const access = /[w*]/.test(textAt(config, 'access') ?? '*') ? 'read-write' : 'read';
    return {
      label: numbered(namespace, component),
      main: 'value',
      isSecondary: true,
      members: [property('value', 'Value', capabilityOf(component), status.value ?? null, { access })],
      write: ({ value }) => [{ method: `${namespace}.Set`, params: { id, value } }],
    };
  };
}

function numberCapability({ config }: ShellyComponent): Capability {
  const unit = textAt(config, 'meta.ui.unit');
  const { schema, thingTypes = [] } = ROLES.get(`${textAt(config, 'role')} ${unit}`) ?? quantity(unit);
  return { schema: { ...schema, minimum: numberAt(config, 'min'), maximum: numberAt(config, 'max') }, thingTypes };
}

function enumCapability({ config }: ShellyComponent): Capability {
  const options = new Set(listAt(config, 'options').filter((option) => typeof option === 'string'));
  return options.size > 0 ? words([...options]) : TEXT;
}

function textCapability({ config }: ShellyComponent): Capability {
  const maxLength = numberAt(config, 'max_len') ?? NaN;
  return Number.isInteger(maxLength) && maxLength >= 0 ? { schema: { type: 'string', maxLength } } : TEXT;
}

/** By type. A boolean may stand for anything, so it is no OnOffProperty. */
export const virtualComponents: Readonly<Record<string, ComponentType>> = {
  boolean: valueType('Boolean', () => BOOLEAN),
  number: valueType('Number', numberCapability),
  enum: valueType('Enum', enumCapability),
  text: valueType('Text', textCapability),
  button: (component) => ({
    label: numbered('Button', component),
    main: 'press',
    isSecondary: true,
    members: [
      action('press', 'Press', { method: 'Button.Trigger', params: { id: component.id, event: 'single_push' } }),
      ...buttonEvents(PUSHES),
    ],
  }),
};
