import { hueLights } from './hue';
import type { ReadyMadeModel } from './model';
import { shellies } from './shelly';
import { tasmota } from './tasmota';
import { wled } from './wled';

/** Thing Models for common devices that serve no TD. */
export const readyMadeModels: readonly ReadyMadeModel[] = [...hueLights, ...shellies, tasmota, wled];
