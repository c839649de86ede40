import { renderName } from '../templates/name-template.ts';
import { type MediaKind, type NameValues, readTitle, withValues } from '../templates/name-values.ts';
import type { Settings } from './schema.ts';

type KindTemplates = Pick<Settings, `${MediaKind}Template`>;
export type NameSettings = KindTemplates & Pick<Settings, 'nameTemplate' | 'nameTag' | 'asciiNames'>;

/** The template for a file: the job's own, or else the one for its kind, or else the general one. */
export function templateFor(
  given: NameValues,
  settings: NameSettings,
  own: { nameTemplate?: string; kind?: MediaKind } = {},
): { template: string; values: NameValues; kind?: MediaKind } {
  const { kind, values } = readTitle(withValues({ tag: settings.nameTag }, given), own.kind);
  const template = own.nameTemplate ?? ((kind && settings[`${kind}Template`]) || settings.nameTemplate);
  // A film's year leaves its title only for a template that has a place for it.
  return { template, kind, values: /\{\s*year/i.test(template) ? values : withValues(values, { title: given.title }) };
}

/** The folders that a template gives, and last the file's name without its extension. */
export async function nameParts(template: string, values: NameValues, isAscii: boolean): Promise<string[]> {
  return renderName(template, values, isAscii ? (await import('any-ascii')).default : undefined);
}
