/** How often discovery looks again and how long it waits, in ms. Read where they apply, so that tests can shorten them. */
export const intervals = {
  /** A removed source keeps its Things this long, in case a deploy brings it back. */
  redeploy: 3_000,
  /** A source that came back has this long, once it is ready, to report the Things that it had before. */
  confirmation: 30_000,
  /** How long devices get to answer a first multicast query before the source counts as ready. */
  answers: 1_000,
  url: 30_000,
  /** A directory without events. */
  poll: 10_000,
  /** A directory with events, or an announced Thing, is still read this often, in case a change was missed. */
  safetyNet: 300_000,
  /** Refused credentials are tried no faster, since some devices lock an account out. */
  locked: 30_000,
  /** A home device that `msg.thing` named stays connected this long after the last such message. */
  namedDevice: 300_000,
  folder: 5_000,
  interfaces: 5_000,
};
