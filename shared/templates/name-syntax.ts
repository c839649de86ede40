import { ReelinError } from '../basics/errors.ts';
import { nameNotFound } from '../text/suggest.ts';
import { NAME_VARIABLES, type NameVariable } from './name-values.ts';

export type NameNode =
  | { type: 'text'; text: string }
  | { type: 'variable'; name: NameVariable; width: number; isOptional: boolean }
  | { type: 'condition'; name: NameVariable; wantsValue: boolean }
  | { type: 'group'; nodes: NameNode[] };

const TOKEN = /\{[^{}]*\}|[{}<>]|[^{}<>]+/g;
const PLACEHOLDER = /^\{\s*([?!]?)\s*(\w*)\s*(?::\s*0?([1-9]))?\s*(\??)\s*\}$/;

/** Throws a sentence that says what is wrong and where. */
export function parseNameTemplate(template: string): NameNode[] {
  const refuse = (reason: string, index: number): never => {
    throw new ReelinError('bad_request', `The name template ${reason}, at character ${index + 1}.`);
  };
  const exit = /^\s*(\/|[a-z]:[\\/]|~\/)|(^|[/\\])\.\.([/\\]|$)/i.exec(template);
  if (exit) refuse('must stay inside the download folder', exit.index);
  const top: NameNode[] = [];
  const open: { nodes: NameNode[]; index: number }[] = [];
  for (const { 0: token, index } of template.matchAll(TOKEN)) {
    const nodes = open.at(-1)?.nodes ?? top;
    if (token === '<') {
      const group = { type: 'group' as const, nodes: [] };
      nodes.push(group);
      open.push({ nodes: group.nodes, index });
    } else if (token === '>') {
      if (!open.pop()) refuse('has a > without its <', index);
    } else if (token === '{' || token === '}') {
      refuse('has a brace without its partner', index);
    } else if (token.startsWith('{')) {
      const [, sign, word, width = '0', optional] = PLACEHOLDER.exec(token) ?? refuse(`cannot use ${token}`, index);
      const name = NAME_VARIABLES.find((known) => known === word?.toLowerCase());
      if (!name) {
        const hint = nameNotFound('variable', word ?? '', NAME_VARIABLES).message.replace(/^.*?”\. /, '');
        throw new ReelinError('bad_request', `The name template has an unknown variable ${token}. ${hint}`);
      }
      if (sign && open.length === 0) refuse(`can use ${token} only inside a group, such as <${token}…>`, index);
      nodes.push(
        sign
          ? { type: 'condition', name, wantsValue: sign === '?' }
          : { type: 'variable', name, width: Number(width), isOptional: optional === '?' },
      );
    } else {
      nodes.push({ type: 'text', text: token });
    }
  }
  if (open[0]) refuse('has a < without its >', open[0].index);
  return top;
}
