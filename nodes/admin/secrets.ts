// Finds secrets in what would be saved in the flow file. The editor uses this too.

const SECRET_WORD =
  /(keys?|token|secret|passw(or)?d|pass(phrase|code)|credentials?|(access|pairing|api)[\W_]?code|(app|webhook)[\W_]?id)(?![a-z])|(?<![a-z])(pass|pwd|psk|pin|auth|authorization|bearer|jwt|cookie)(?![a-z])/;
const LOGIN = /^([\w+.-]+:\/\/)?([^:/?#@]*)(?::([^/?#]*))?@(.+)$/;
/** People do not escape a password's `/`, `?` or `#`. What follows the colon is then plainly no port. */
const UNESCAPED_LOGIN = /^([\w+.-]+:\/\/)([^:/?#@[]+):(?!\d*[/?#]|\$)(.+)@(.+)$/;

type UrlLogin = Record<'username' | 'password', string>;

/** Whether a name or a phrase contains a word such as key or password. */
export function soundsSecret(words: string): boolean {
  return SECRET_WORD.test(words.replace(/([a-z])([A-Z])/g, '$1_$2').toLowerCase());
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Takes `user:password@` out of an address. */
export function splitLogin(address: string): { address: string; login?: UrlLogin } {
  const [, scheme = '', username = '', password = '', rest] =
    LOGIN.exec(address.trim()) ?? UNESCAPED_LOGIN.exec(address.trim()) ?? [];
  if (!rest) return { address };
  return { address: scheme + rest, login: { username: decoded(username), password: decoded(password) } };
}

/** For a value that may be no address at all, such as an e-mail address or a sentence. */
export function hasPassword(value: string): boolean {
  return !/[\s"]/.test(value.trim()) && Boolean(splitLogin(value).login?.password);
}

/** A value that comes from the environment is not in the flow file. */
export function hasKeyInQuery(address: string): boolean {
  const parameters = [...new URLSearchParams(/\?([^#]*)/.exec(address)?.[1])];
  return parameters.some(([name, value]) => soundsSecret(name) && value !== '' && !value.startsWith('${'));
}
