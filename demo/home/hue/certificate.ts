import { createRequire } from 'node:module';
import { join } from 'node:path';

/** Both in PEM. */
export interface BridgeCertificate {
  readonly cert: string;
  readonly key: string;
}

interface SelfSigned {
  generate(names: object[], options: object): { cert: string; private: string };
}

/** Self-signed, as on an old bridge. It names the bridge's id, and no address. */
export function makeCertificate(bridgeId: string): BridgeCertificate {
  const selfsigned = createRequire(join(__dirname, '../../../../test/package.json'))('selfsigned') as SelfSigned;
  const names = [
    { shortName: 'C', value: 'NL' },
    { shortName: 'O', value: 'Philips Hue' },
    { shortName: 'CN', value: bridgeId },
  ];
  const extensions = [{ name: 'basicConstraints', cA: false }];
  const made = selfsigned.generate(names, { keySize: 2048, algorithm: 'sha256', days: 3650, extensions });
  return { cert: made.cert, key: made.private };
}
