import { essenceOf } from '../../codecs/media-type';
import type { WotError } from '../../errors';
import type { ResponseHead } from '../../net/http/head';
import { withoutKeys } from '../../net/http/redirect';
import { resolveUrl } from '../../support/url-reference';
import type { AdditionalResponse, Form } from '../../td/thing';
import type { Reply, Route } from '../binding';
import { statusError } from './failure';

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
  // A key in the query is added to each request, so it can be dropped here. The consumer hides one in the href.
  const keys = security.uriVariables ? undefined : security.keys;
  return {
    status: head.status,
    body,
    contentType: head.first('content-type'),
    accepted: head.status === 201 || head.status === 202,
    location: location && withoutKeys(resolveUrl(location, head.url ?? url), keys),
    link: head.list('link'),
    date: sizeLimit && head.first('date'),
    url: head.url && withoutKeys(head.url, keys),
  };
}
