// Apart from trust.ts, so that listening loads nothing.
import { Listeners } from '../../support/listeners';

/** The user has trusted or forgotten a certificate. */
export const pinChanges: Listeners = new Listeners();

/** Another certificate waits to be trusted. */
export const waitingChanges: Listeners = new Listeners();
