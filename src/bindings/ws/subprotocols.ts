export const WEB_THING_PROTOCOL = 'webthingprotocol';
export const LEGACY_WEBTHING = 'webthing';
