import type { Integration } from '../../index';

export const esphome: Integration = { name: 'esphome', apiVersion: 2 };
