import { essenceOf } from '../../codecs/media-type';
import type { WotError } from '../../errors';
import { resolveUrl } from '../../support/url-reference';
import type { AdditionalResponse, Form } from '../../td/thing';
import type { Reply, Route } from '../binding';
import { statusError } from './failure';
import type { ResponseHead } from './head';
import { withoutKeys } from './redirect';

/** The entry of `additionalResponses` that describes a reply: by its status, or by a media type of its own. */
function additionalResponseFor(form: Form, head: ResponseHead): AdditionalResponse | undefined {
  const type = essenceOf(head.first('content-type'));
  const distinct = type !== essenceOf(form.responseContentType) && head.status < 500 && head.status !== 401;
  return (
    form.additionalResponses.find(({ status }) => status === head.status) ??
    form.additionalResponses.find(
      ({ status, success, contentType }) =>
        status === undefined && success && distinct && essenceOf(contentType) === type,
    )
  );
}

/** The error that a reply stands for, if it does. */
export function failureOf(form: Form, head: ResponseHead, body: Buffer | undefined): WotError | undefined {
  const described = form.additionalResponses.length > 0 ? additionalResponseFor(form, head) : undefined;
  // `success` defaults to false, and authors forget it on a 2xx.
  return head.ok || described?.success ? undefined : statusError(head, body);
}

export function replyOf(
  { security, sizeLimit }: Route,
  url: string,
  head: ResponseHead,
  body: Buffer | undefined,
): Reply {
  const location = head.first('location');
  // A key from the query is added again wherever it is due. One in the href is the consumer's to hide.
  const keys = security.uriVariables ? undefined : security.keys;
  return {
    body,
    contentType: head.first('content-type'),
    accepted: head.status === 201 || head.status === 202,
    location: location && withoutKeys(resolveUrl(location, head.url ?? url), keys),
    link: head.list('link'),
    date: sizeLimit && head.first('date'),
    url: head.url && withoutKeys(head.url, keys),
  };
}
