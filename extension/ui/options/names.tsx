import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { nameParts, templateFor } from '../../../shared/settings/naming.ts';
import type { Settings } from '../../../shared/settings/schema.ts';
import { isLanguageRule, languageTag } from '../../../shared/templates/language-tags.ts';
import { NAME_SCHEMES } from '../../../shared/templates/name-schemes.ts';
import { checkNameTemplate } from '../../../shared/templates/name-template.ts';
import { MEDIA_KINDS, type MediaKind, NAME_EXAMPLES, NAME_VARIABLES } from '../../../shared/templates/name-values.ts';
import type { OptionsView } from '../../background/views.ts';
import { isHostless } from '../../platform/engine-ids.ts';
import { t } from '../../platform/strings.ts';
import { ask } from '../ask.ts';
import { bind, checked, Group, NeedsHost } from './engine-setting.tsx';
import { ChoiceSetting, SettingFrame, SwitchSetting, TextSetting } from './setting.tsx';

const SYNTAX = [
  ['/', 'syntax_folder'],
  ['{episode:02}', 'syntax_pad'],
  ['{title} ({year?})', 'syntax_optional'],
  ['<Season {season}/>', 'syntax_group'],
  ['<{!season}Specials/>', 'syntax_condition'],
] as const;

export function NamesPage({ view }: { view: OptionsView }): VNode {
  const settings = view.host.settings ?? view.ownSettings;
  const template = (kind?: MediaKind): VNode => {
    const key = kind ? (`${kind}Template` as const) : 'nameTemplate';
    const read = (text: string): string => {
      checkNameTemplate(text);
      return checked(key, text, t('templateEmpty'));
    };
    return (
      <TextSetting
        key={key}
        form="template"
        label={t(kind ? `template_${kind}` : 'nameTemplate')}
        help={(text: string) => <Example settings={{ ...settings, [key]: text }} kind={kind} />}
        placeholder={kind && settings.nameTemplate}
        {...bind(view, key)}
        read={read}
        write={String}
      />
    );
  };
  const take = (scheme: keyof typeof NAME_SCHEMES): unknown =>
    Promise.all(Object.entries(NAME_SCHEMES[scheme]).map(([key, value]) => ask('settings.set', { key, value })));
  const readRules = (text: string): string[] => {
    const rules = text
      .split('\n')
      .map((line) => line.trim())
      .filter(Boolean);
    const bad = rules.find((rule) => !isLanguageRule(rule));
    return checked('langTagRules', rules, t('notARule', bad ?? ''));
  };
  return (
    <>
      <NeedsHost view={view} isBrowsersToo />
      <Group view={view} isBrowsersToo>
        {[undefined, ...MEDIA_KINDS].map(template)}
        <SettingFrame label={t('schemes')} help={t('schemesHelp')}>
          {(Object.keys(NAME_SCHEMES) as (keyof typeof NAME_SCHEMES)[]).map((scheme) => (
            <button key={scheme} type="button" onClick={() => take(scheme)}>
              {t(`scheme_${scheme}`)}
            </button>
          ))}
        </SettingFrame>
      </Group>
      <section class="card syntax">
        <p class="mono">{NAME_VARIABLES.map((name) => `{${name}}`).join(' ')}</p>
        {SYNTAX.map(([example, key]) => (
          <p key={key}>
            <code>{example}</code> <span class="muted">{t(key)}</span>
          </p>
        ))}
      </section>
      <Group view={view} isBrowsersToo>
        {!isHostless(view.host.state) && (
          <ChoiceSetting<Settings['onConflict']>
            label={t('onConflict')}
            {...bind(view, 'onConflict')}
            choices={(['rename', 'skip', 'overwrite', 'ask'] as const).map((each) => [each, t(`conflict_${each}`)])}
          />
        )}
        <SwitchSetting label={t('asciiNames')} help={t('asciiNamesHelp')} {...bind(view, 'asciiNames')} />
        <TextSetting
          label={t('nameTag')}
          help={t('nameTagHelp')}
          {...bind(view, 'nameTag')}
          write={String}
          read={(text) => checked('nameTag', text, t('tooLong'))}
        />
        <TextSetting
          form="lines"
          label={t('langTagRules')}
          help={t('langTagRulesHelp')}
          placeholder={'audio:multi = MULTI\naudio:ja subs:en = Subbed\n* = VO'}
          {...bind(view, 'langTagRules')}
          write={(rules) => rules.join('\n')}
          read={readRules}
        />
      </Group>
    </>
  );
}

function Example({ settings, kind }: { settings: Settings; kind?: MediaKind }): VNode {
  const [name, setName] = useState('');
  const sample = NAME_EXAMPLES[kind ?? 'other'];
  const lang_tag = languageTag(settings.langTagRules, [sample.lang ?? ''], sample.sub_lang ? [sample.sub_lang] : []);
  const { template, values } = templateFor({ ...sample, lang_tag }, settings, { kind });
  useEffect(() => {
    const extension = kind === 'song' ? 'm4a' : 'mp4';
    nameParts(template, values, settings.asciiNames).then(
      (parts) => setName(`${parts.join('/')}.${extension}`),
      () => setName(''),
    );
  }, [template, JSON.stringify(values), settings.asciiNames]);
  return <output class="mono">{name}</output>;
}
