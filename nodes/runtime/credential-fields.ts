/** The credentials of a wot-thing or wot-source. The runtime and the editor must both register them, and alike. */
export const credentialFields = {
  username: { type: 'text' },
  password: { type: 'password' },
  token: { type: 'password' },
  apiKey: { type: 'password' },
  clientId: { type: 'text' },
  clientSecret: { type: 'password' },
  psk: { type: 'password' },
  secrets: { type: 'password' },
} as const;
