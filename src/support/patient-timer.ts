const LONGEST_TICK = 500;

/**
 * A time-out for a peer, which a stall of this process does not use up: starting a large flow can block for seconds,
 * and an ordinary timer would then fire before the answer that has long been waiting is read. Returns its canceller.
 */
export function patientTimer(timeout: number, expired: () => void): () => void {
  let ticks = Math.ceil(timeout / LONGEST_TICK);
  const timer = setInterval(() => {
    if (--ticks > 0) return;
    clearInterval(timer);
    expired();
  }, timeout / ticks);
  return () => clearInterval(timer);
}
