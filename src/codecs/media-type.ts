export interface MediaType {
  /** `type/subtype`, in lower case. */
  readonly essence: string;
  /** By name in lower case. */
  readonly parameters: ReadonlyMap<string, string>;
}

/** Accepts spaces and stray separators, which are common in TDs and small devices. */
export function parseMediaType(contentType: string): MediaType {
  const [essence = '', ...rest] = contentType.split(/[;,]/);
  const parameters = new Map<string, string>();
  for (const parameter of rest) {
    const [name = '', value = ''] = parameter.split('=');
    parameters.set(name.trim().toLowerCase(), value.trim().replace(/^"(.*)"$/, '$1'));
  }
  return { essence: essence.trim().toLowerCase(), parameters };
}

export function essenceOf(contentType: string | undefined): string {
  return parseMediaType(contentType ?? '').essence;
}
