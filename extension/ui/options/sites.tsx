import type { VNode } from 'preact';
import { isSitePattern } from '../../../shared/settings/site-rules.ts';
import type { OptionsView } from '../../background/views.ts';
import type { Preferences } from '../../platform/preferences.ts';
import { t } from '../../platform/strings.ts';
import { ask } from '../ask.ts';
import { ChoiceSetting, SwitchSetting, TextSetting } from './setting.tsx';

export function SitesPage({ view: { preferences } }: { view: OptionsView }): VNode {
  const bind = <Key extends keyof Preferences>(key: Key) => ({
    value: preferences[key],
    save: (value: Preferences[Key]) => ask('preferences.set', { changes: { [key]: value } }),
  });
  const list = (key: 'buttonOffSites' | 'probeOffSites' | 'blockedSites' | 'allowedSites'): VNode => (
    <TextSetting
      key={key}
      form="lines"
      label={t(key)}
      help={t(`${key}Help`)}
      placeholder="example.com"
      {...bind(key)}
      write={(sites) => sites.join('\n')}
      read={readSites}
    />
  );
  return (
    <>
      <div class="group">
        <SwitchSetting label={t('showsButton')} help={t('showsButtonHelp')} {...bind('showsButton')} />
        {list('buttonOffSites')}
        <ChoiceSetting<Preferences['notifications']>
          label={t('notifications')}
          {...bind('notifications')}
          choices={[
            ['all', t('notifyAll')],
            ['failures', t('notifyFailures')],
            ['off', t('notifyNever')],
          ]}
        />
      </div>
      <h2>{t('siteLists')}</h2>
      <div class="group">
        <ChoiceSetting<Preferences['siteMode']>
          label={t('siteMode')}
          {...bind('siteMode')}
          choices={[
            ['block', t('siteModeBlock')],
            ['allow', t('siteModeAllow')],
          ]}
        />
        {list(preferences.siteMode === 'block' ? 'blockedSites' : 'allowedSites')}
        {list('probeOffSites')}
      </div>
    </>
  );
}

function readSites(text: string): string[] {
  const sites = text
    .split(/[\n,]/)
    .map((line) => line.trim())
    .filter(Boolean);
  const bad = sites.find((site) => !isSitePattern(site));
  if (bad) throw new Error(t('notASite', bad));
  return [...new Set(sites)];
}
