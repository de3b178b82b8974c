// The resources of a real bridge, served by the simulated one.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { checkDocument } = require('../../dist/src/td/check/check');
const { needRecordings, recordings } = require('../support/corpus');
const { thingIdOf, useBridge } = require('./hue-support');

const motion = ({ enabled, motion }) => ({
  motion: enabled && motion.motion_valid !== false ? motion.motion_report.motion : null,
});
const lux = ({ light }) => ({ illuminance: 10 ** ((light.light_level_report.light_level - 1) / 10000) });
const switched = ({ on, dimming }) => ({ on: on.on, brightness: dimming.brightness });

/** By type: the values that a service must be read with. */
const EXPECTED = {
  light: ({ color_temperature: { mirek }, effects, ...light }) => ({
    ...switched(light),
    colorTemperature: mirek && Math.round(1e6 / mirek),
    ...(effects && { effect: effects.status }),
  }),
  grouped_light: switched,
  motion,
  camera_motion: motion,
  grouped_motion: motion,
  convenience_area_motion: motion,
  security_area_motion: (sensor) => ({ motion_2: motion(sensor).motion }),
  light_level: lux,
  grouped_light_level: lux,
  temperature: ({ temperature }) => ({ temperature: temperature.temperature }),
  contact: ({ contact_report: { state } }) => ({ open: state === 'no_contact' }),
  tamper: ({ tamper_reports: reports }) => ({ tampered: reports.length > 0 }),
  device_power: ({ power_state: state }) => ({ battery: state.battery_level, batteryState: state.battery_state }),
  zigbee_connectivity: ({ status }) => ({ connectivity: status }),
};

describe("a real Hue bridge's resources", function () {
  this.timeout(30000);
  const t = useBridge();
  let resources;
  const ofType = (type) => resources.filter((resource) => resource.type === type);

  before(function () {
    needRecordings(this);
    resources = JSON.parse(fs.readFileSync(path.join(recordings, 'hue/v2_resources.json'), 'utf8'));
  });
  beforeEach(() => t.start({ resources, bridgeId: ofType('bridge')[0].bridge_id }));

  async function describeAll() {
    const tds = new Map((await t.describe()).map(({ td }) => [td.id, td]));
    return Object.assign((id) => tds.get(thingIdOf(id)), { all: [...tds.values()] });
  }

  it('give a sound TD for each device, with its room, its buttons and the scenes of each group @slow', async () => {
    const tdOf = await describeAll();
    const errors = tdOf.all.flatMap((td) => checkDocument(td).filter(({ severity }) => severity === 'error'));
    assert.deepEqual(errors, []);
    for (const device of ofType('device')) {
      const room = ofType('room').find(({ children }) => children.some(({ rid }) => rid === device.id));
      const { title, 'tw:area': area, 'tw:identifiers': identifiers } = tdOf(device.id);
      // The recording's blanked addresses are all the same, and must not make one device of many.
      assert.deepEqual([title, area, identifiers], [device.metadata.name, room?.metadata.name, [`hue:${device.id}`]]);
    }
    for (const { owner, metadata } of ofType('button'))
      assert.equal(tdOf(owner.rid).events[`button${metadata.control_id}Pressed`]['@type'], 'PressedEvent');
    for (const { owner } of ofType('relative_rotary')) assert.ok(tdOf(owner.rid).events.rotated);
    for (const { group, metadata } of [...ofType('scene'), ...ofType('smart_scene')])
      assert.ok(tdOf(group.rid).actions.recallScene.input.enum.includes(metadata.name), metadata.name);
    assert.deepEqual(tdOf(ofType('speaker')[0].owner.rid)['tw:skipped'], ['speaker']);
  });

  it('are read with their recorded values @slow', async () => {
    await t.deploy([{ id: 'read', type: 'wot-read', thing: '', affordanceType: 'all' }]);
    const services = resources.filter(({ type }) => EXPECTED[type]);
    assert.equal(new Set(services.map(({ type }) => type)).size, Object.keys(EXPECTED).length);
    for (const service of services) {
      const { payload, error, wot } = await t.flow.ask('read', { thing: thingIdOf(service.owner.rid) });
      assert.ifError(error);
      assert.equal(wot.invalid, undefined);
      for (const [key, value] of Object.entries(EXPECTED[service.type](service))) {
        const what = `${key} of ${service.id} is ${payload[key]}, not ${value}`;
        assert.ok(key === 'illuminance' ? Math.abs(payload[key] - value) <= 0.005 : payload[key] === value, what);
      }
      if (service.type !== 'light' || !service.color) continue;
      const [red, , blue] = Buffer.from(payload.color.slice(1), 'hex');
      assert.equal(service.color.xy.x > 1 / 3 ? red : blue, 255, `${payload.color} of ${service.id}`);
    }
  });
});
