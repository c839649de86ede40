import type { Endpoint } from './endpoint.ts';

/** Stands where a secret was left out, or has yet to be filled in. */
export const SECRET_MARK = 'YOUR_SECRET';

const NAME = String.raw`[\w.-]*(?:token|secret|pass|pwd|key|auth(?!or\b)|sig|cookie|session|credential|topic)[\w.-]*`;
const SECRET_NAME = new RegExp(`^${NAME}$`, 'i');

/** In each, the first group is what leads up to the secret, and the second is the secret. */
const IN_TEXT = [
  new RegExp(String.raw`((?:^|[?&#])${NAME}=)([^&#\s"]+)`, 'gi'),
  new RegExp(String.raw`("${NAME}"\s*:\s*")((?:[^"\\]|\\.)+)`, 'gi'),
  /("(?:token:|(?:Authorization: *)?(?:Bearer|Basic) ))((?:[^"\\]|\\.)+)/gi,
  /(:\/\/[^\s/:@"]*:)([^\s/"]+)(?=@)/g,
];
/** Webhook services put the secret in the path. */
const IN_PATH = /(\/(?:bot)?)((?=[\w:-]*\d)[\w:-]{20,}|(?<=\/(?:webhook|key)\/)[\w-]+)(?=[/?#]|$)/g;

/** The endpoint with a mark in place of each password, token and key, and the secrets that were taken out. */
export function splitSecrets(endpoint: Endpoint): { hidden: Endpoint; secrets: string[] } {
  const secrets: string[] = [];
  const take = (_: string, lead: string, value: string): string => {
    // What a placeholder stands for is not in the template.
    if (/^(\{\{[^{}]*\}\}|\s)*$/.test(value)) return lead + value;
    secrets.push(value);
    return lead + SECRET_MARK;
  };
  const hide = (text: string, patterns: RegExp[]): string =>
    patterns.reduce((rest, each) => rest.replace(each, take), text);
  const headers = Object.entries(endpoint.headers).map(([name, value]) => [
    name,
    SECRET_NAME.test(name) ? value.replace(/^((?:Bearer|Basic|Token) +|)(.+)/is, take) : value,
  ]);
  const hidden = {
    ...endpoint,
    endpointTemplate: hide(endpoint.endpointTemplate, [...IN_TEXT, IN_PATH]),
    bodyTemplate: hide(endpoint.bodyTemplate, IN_TEXT),
    headers: Object.fromEntries(headers),
  };
  return { hidden, secrets };
}

/** Whether an endpoint was exported without a secret that it needs. */
export function lacksSecret({ endpointTemplate, headers, bodyTemplate }: Endpoint): boolean {
  return JSON.stringify([endpointTemplate, headers, bodyTemplate]).includes(SECRET_MARK);
}

/** Where an export left a secret out, the endpoint that it came from still has it. It stays with the same address. */
export function restoreSecrets(incoming: Endpoint, existing: Endpoint): Endpoint {
  const { hidden } = splitSecrets(existing);
  if (incoming.endpointTemplate !== hidden.endpointTemplate) return incoming;
  const headers = Object.entries(incoming.headers).map(([name, value]) => [
    name,
    value === hidden.headers[name] ? existing.headers[name] : value,
  ]);
  return {
    ...incoming,
    endpointTemplate: existing.endpointTemplate,
    bodyTemplate: incoming.bodyTemplate === hidden.bodyTemplate ? existing.bodyTemplate : incoming.bodyTemplate,
    headers: Object.fromEntries(headers),
  };
}
