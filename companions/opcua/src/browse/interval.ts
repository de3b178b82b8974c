/** In ms. A browse is work for a PLC, and its objects change only with its program. */
export const BROWSE_INTERVAL = 30 * 60_000;
