// The grammar of MQTT topics and filters. Brokers drop the whole connection for a malformed one.
import { WotError } from '../errors';

const MAX_BYTES = 65_535;
const MOST_VARIED_LEVELS = 7;
const FORBIDDEN = /[\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/u;

function isWellFormed(text: string): boolean {
  return text !== '' && !FORBIDDEN.test(text) && Buffer.byteLength(text) <= MAX_BYTES;
}

export function hasWildcard(filter: string): boolean {
  return /[+#]/.test(filter);
}

/** Whether a message can be published to it. */
export function isTopicName(text: string): boolean {
  return isWellFormed(text) && !hasWildcard(text);
}

export function isTopicLevel(text: string): boolean {
  return isTopicName(text) && !text.includes('/');
}

export function isTopicFilter(text: string): boolean {
  const isLegal = (level: string, index: number, levels: string[]): boolean =>
    level === '+' || !hasWildcard(level) || (level === '#' && index === levels.length - 1);
  return isWellFormed(text) && text.split('/').every(isLegal);
}

/** Whether `wide` matches every topic that `narrow` does. */
export function covers(wide: string, narrow: string): boolean {
  if (narrow.startsWith('$') && !wide.startsWith('$')) return false;
  const wideLevels = wide.split('/');
  const narrowLevels = narrow.split('/');
  for (const [index, level] of wideLevels.entries()) {
    if (level === '#') return true;
    const other = narrowLevels[index];
    if (other === undefined || other === '#' || (level !== '+' && level !== other)) return false;
  }
  return wideLevels.length === narrowLevels.length;
}

/** The filters that match a topic. Their number doubles with each level, so past the seventh only `#` is tried. */
export function filtersMatching(topic: string): string[] {
  const filters = ['#'];
  let heads = [''];
  for (const [index, level] of topic.split('/', MOST_VARIED_LEVELS).entries()) {
    const slash = index === 0 ? '' : '/';
    heads = heads.flatMap((head) => [head + slash + level, `${head}${slash}+`]);
    filters.push(...heads.map((head) => `${head}/#`));
  }
  return [...new Set([topic, ...heads, ...filters])].filter((filter) => filter !== '' && covers(filter, topic));
}

export function malformed(what: string, text: string, remedy: string): WotError {
  return new WotError('invalid-input', `${JSON.stringify(text)} is not an MQTT ${what}: ${remedy}`, { unsent: true });
}
