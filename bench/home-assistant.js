// A large simulated Home Assistant in a process of its own.
const { startHomeAssistant } = require('../dist/demo/home/home-assistant');
const { deviceEntry, entityEntry, smallInstallation } = require('../dist/demo/home/home-assistant/installation');
const { startProcess } = require('../test/support/programs');
const { until } = require('../test/support/wait');

const CHANGES_PER_SECOND = 100;

const reading = (device_class, unit_of_measurement) => ({
  state_class: 'measurement',
  unit_of_measurement,
  device_class,
});

/** The six entities of each device: domain, name, state, attributes and category. */
const ENTITIES = [
  [
    'light',
    'Light',
    'on',
    {
      min_color_temp_kelvin: 2000,
      max_color_temp_kelvin: 6500,
      effect_list: ['blink', 'breathe', 'candle', 'colorloop', 'fireplace', 'stop'],
      supported_color_modes: ['color_temp', 'xy'],
      effect: null,
      color_mode: 'color_temp',
      brightness: 204,
      color_temp_kelvin: 2700,
      hs_color: [28.395, 65.723],
      rgb_color: [255, 167, 87],
      xy_color: [0.524, 0.388],
      supported_features: 44,
    },
  ],
  ['sensor', 'Power', '4.5', reading('power', 'W')],
  ['sensor', 'Energy', '12.25', reading('energy', 'kWh')],
  ['sensor', 'Signal strength', '-60', reading('signal_strength', 'dBm'), 'diagnostic'],
  ['select', 'Power-on behaviour', 'previous', { options: ['off', 'on', 'toggle', 'previous'] }, 'config'],
  [
    'update',
    'Firmware',
    'off',
    {
      installed_version: '1.0',
      latest_version: '1.0',
      in_progress: false,
      device_class: 'firmware',
      supported_features: 5,
    },
    'config',
  ],
];

const DEVICES = 500;
const registryId = (kind, index) => kind + index.toString(16).padStart(31, '0');

/** With all the members that a real one lists, since their size counts. */
function largeInstallation() {
  const installation = { ...smallInstallation(), devices: [], entities: [], states: [] };
  const times = { created_at: 1737993627.221181, modified_at: 1737993627.223207, labels: [] };
  const configEntry = { config_entry_id: '01J000000000000000000000000', config_subentry_id: null };
  for (let device = 0; device < DEVICES; device++) {
    const [id, name] = [registryId('d', device), `Lamp ${device}`];
    const mac = `02:00:00:00:${device.toString(16).padStart(4, '0').replace(/^../, '$&:')}`;
    const make = { manufacturer: 'Maker', model: 'Colour bulb', sw_version: '1.0', serial_number: id };
    installation.devices.push(
      deviceEntry(id, name, { ...times, ...configEntry, ...make, area_id: 'study', connections: [['mac', mac]] }),
    );
    for (const [index, [domain, title, state, attributes, category = null]] of ENTITIES.entries()) {
      const entityId = `${domain}.lamp_${device}_${title.toLowerCase().replace(/\W/g, '_')}`;
      const entry = entityEntry(registryId('e', device * ENTITIES.length + index), entityId, {
        ...times,
        ...configEntry,
        categories: {},
        icon: null,
        device_id: id,
        entity_category: category,
        options: { conversation: { should_expose: false }, [domain]: { suggested_display_precision: 1 } },
        original_name: title,
        unique_id: `${id}-${index}-${title}`,
      });
      installation.entities.push(entry);
      installation.states.push({
        entity_id: entityId,
        state,
        attributes: { ...attributes, friendly_name: `${name} ${title}` },
      });
    }
  }
  return installation;
}

async function serve() {
  const { core, source } = await startHomeAssistant({ host: '127.0.0.1', port: 0, installation: largeInstallation() });
  let count = 0;
  setInterval(() => core.setState(`sensor.lamp_${count % DEVICES}_power`, String(count++)), 1000 / CHANGES_PER_SECOND);
  // A rename of a device and of its entities, as the dialog in Home Assistant does it.
  process.on('message', (name) => {
    const { id } = core.data.devices[0];
    core.updateDevice(id, { name_by_user: name });
    for (const { entity_id: old } of core.data.entities.filter(({ device_id: device }) => device === id))
      core.updateEntity(old, { entity_id: `${old}_renamed` });
  });
  console.log(JSON.stringify(source));
}

async function startLargeHomeAssistant() {
  const child = startProcess(process.execPath, [__filename], { stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
  const [source] = await until(() => /^\{.*\}$/m.exec(child.log), 'Home Assistant');
  return {
    source: JSON.parse(source),
    things: DEVICES,
    firstThing: `urn:thingwire:homeassistant:${registryId('d', 0)}`,
    renameFirst: (name) => child.send(name),
    stop: () => child.stop(),
  };
}

if (require.main === module) serve();

module.exports = { startLargeHomeAssistant };
