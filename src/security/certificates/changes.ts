// Apart from trust.ts, so that listening loads nothing.
import { Listeners } from '../../support/listeners';

/** The user has trusted or forgotten a certificate. */
export const pinChanges: Listeners = new Listeners();
