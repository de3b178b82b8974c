// Apart from security/certificates/, so that listening loads nothing.
import { Listeners } from './listeners';

/** The user has trusted or forgotten a certificate. */
export const pinChanges: Listeners = new Listeners();
