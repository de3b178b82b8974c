// Which of a server's endpoints to connect to.
import { type EndpointDescription, MessageSecurityMode, SecurityPolicy, UserTokenType } from 'node-opcua-client';
import { UaError } from './errors';
import { MODE_NAMES, type SecurityLevel } from './security';

export interface EndpointNeeds {
  readonly level: SecurityLevel;
  readonly hasLogin: boolean;
  /** The user has trusted a certificate at this address, so an answer without security may be an impostor's. */
  readonly isPinned: boolean;
}

/** Strongest first. Node no longer decrypts the padding of Basic128Rsa15. */
const POLICIES: readonly string[] = [
  SecurityPolicy.Aes256_Sha256_RsaPss,
  SecurityPolicy.Basic256Sha256,
  SecurityPolicy.Aes128_Sha256_RsaOaep,
  SecurityPolicy.Basic256,
  SecurityPolicy.None,
];

const MODES = {
  none: MessageSecurityMode.None,
  sign: MessageSecurityMode.Sign,
  encrypt: MessageSecurityMode.SignAndEncrypt,
};

export function isUnsecured({ securityMode }: EndpointDescription): boolean {
  return securityMode === MessageSecurityMode.None;
}

function loginsOf({ userIdentityTokens }: EndpointDescription, type: UserTokenType): (string | null)[] {
  return (userIdentityTokens ?? []).filter(({ tokenType }) => tokenType === type).map((each) => each.securityPolicyUri);
}

/** Whether a password is encrypted on its way, by the channel or by itself. The library takes the newest policy. */
export function hidesPassword(endpoint: EndpointDescription): boolean {
  if (endpoint.securityMode === MessageSecurityMode.SignAndEncrypt) return true;
  const policies = loginsOf(endpoint, UserTokenType.UserName).map((uri) => uri || endpoint.securityPolicyUri || '');
  const isNew = (uri: string): boolean => POLICIES.slice(0, 3).includes(uri);
  return policies.some(isNew) || (policies.length > 0 && policies.every((uri) => /#Basic(256|128Rsa15)$/.test(uri)));
}

const refusal = (text: string): UaError => new UaError('unauthorized', text, { unsent: true });
const CHOOSE_NONE = 'if that is right, set the security of its source, or the uav:securityMode of its TD, to None';

export function chooseEndpoint(offered: readonly EndpointDescription[], needs: EndpointNeeds): EndpointDescription {
  const { level, hasLogin, isPinned } = needs;
  const rank = ({ securityPolicyUri }: EndpointDescription): number => POLICIES.indexOf(securityPolicyUri ?? '');
  const known = offered
    .filter((endpoint) => rank(endpoint) >= 0 && !/^(opc\.)?(https?|wss?):/i.test(endpoint.endpointUrl ?? ''))
    .filter(({ securityMode }) => level === 'auto' || securityMode === MODES[level])
    .sort((a, b) => b.securityMode - a.securityMode || rank(a) - rank(b));
  if (known.length === 0) {
    const wanted = level === 'auto' ? 'a security policy that the pack has' : `the security mode ${MODE_NAMES[level]}`;
    throw new UaError(
      'unsupported',
      `the server has no endpoint with ${wanted}; change that there, or choose another mode`,
      { unsent: true },
    );
  }
  const open = known.filter(
    (each) => loginsOf(each, hasLogin ? UserTokenType.UserName : UserTokenType.Anonymous).length > 0,
  );
  if (open.length === 0) {
    throw refusal(
      hasLogin
        ? 'the server takes no password; leave the user name empty'
        : 'the server needs a user name and password',
    );
  }
  if (level === 'none') return open[0]!;
  if (hasLogin) {
    const safe = open.find(hidesPassword);
    if (!safe) throw refusal(`the server would get the password unencrypted, so it was not sent; ${CHOOSE_NONE}`);
    return safe;
  }
  if (isPinned && isUnsecured(open[0]!)) {
    throw refusal(`the server offers no security, although a certificate is trusted for it; ${CHOOSE_NONE}`);
  }
  return (!isPinned && open.find(isUnsecured)) || open[0]!;
}
