// Why a device does not let us in, and what the user can do about it.
import { WotError } from '../../../index';

const WHERE = 'the "key" under "api: encryption:" in the device\'s YAML';

const REASONS = {
  missingKey: `the device needs its encryption key; enter ${WHERE} as the PSK`,
  wrongKey: `the encryption key is wrong; enter ${WHERE} as the PSK`,
  malformedKey: `the encryption key is not 32 bytes in base64 (44 characters); enter ${WHERE} as the PSK`,
  needlessKey: 'the device has no encryption key; clear the PSK, or add that key under "api: encryption:" in its YAML',
  password:
    'the device has an API password, which is not supported; replace "password" under "api:" in its YAML with an encryption key, and enter that as the PSK',
};

export class EsphomeRefusal extends WotError {
  constructor(readonly reason: keyof typeof REASONS) {
    super('unauthorized', REASONS[reason], { unsent: true });
  }
}
