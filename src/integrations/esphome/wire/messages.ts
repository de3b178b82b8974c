// The messages that concern no entity. Numbers are those of ESPHome's api.proto.
import { type ContentOf, message } from './protobuf';

const area = { id: [1, 'uint32'], name: [2, 'string'] } as const;

export const helloRequest = message(1, { clientInfo: [1, 'string'], major: [2, 'uint32'], minor: [3, 'uint32'] });
export const helloResponse = message(2, {
  major: [1, 'uint32'],
  minor: [2, 'uint32'],
  serverInfo: [3, 'string'],
  name: [4, 'string'],
});
export const loginRequest = message(3, { password: [1, 'string'] });
export const loginResponse = message(4, { invalidPassword: [1, 'bool'] });
export const disconnectRequest = message(5, {});
export const disconnectResponse = message(6, {});
export const pingRequest = message(7, {});
export const pingResponse = message(8, {});
export const deviceInfoRequest = message(9, {});
export const deviceInfoResponse = message(10, {
  usesPassword: [1, 'bool'],
  name: [2, 'string'],
  mac: [3, 'string'],
  version: [4, 'string'],
  model: [6, 'string'],
  hasDeepSleep: [7, 'bool'],
  projectName: [8, 'string'],
  friendlyName: [13, 'string'],
  suggestedArea: [16, 'string'],
  subDevices: [20, { id: [1, 'uint32'], name: [2, 'string'] }, 'repeated'],
  area: [22, area],
});
export const listRequest = message(11, {});
export const listDone = message(19, {});
export const subscribeStates = message(20, {});
export const timeRequest = message(36, {});
export const timeResponse = message(37, { epochSeconds: [1, 'fixed32'] });

export type FirmwareInfo = ContentOf<typeof deviceInfoResponse>;
