import { hue } from './hue';
import type { ReadyMadeModel } from './model';
import { shelly } from './shelly';
import { tasmota } from './tasmota';
import { wled } from './wled';

/** Thing Models for common devices that serve no TD. */
export const readyMadeModels: readonly ReadyMadeModel[] = [hue, shelly, tasmota, wled];
