import type { ComponentChildren, VNode } from 'preact';
import { type SettingKey, type Settings, settingsSchema } from '../../../shared/settings/schema.ts';
import type { OptionsView } from '../../background/views.ts';
import { isHostless } from '../../platform/engine-ids.ts';
import { t } from '../../platform/strings.ts';
import { ask } from '../ask.ts';
import { Note } from '../controls.tsx';
import { HostLine } from '../host-notice.tsx';

/** The value and the saving of one of the engine's settings. */
export function bind<Key extends SettingKey>({ host, ownSettings }: OptionsView, key: Key) {
  return {
    value: (host.settings ?? ownSettings)[key],
    save: (value: Settings[Key]) => ask('settings.set', { key, value }),
  };
}

export function checked<Key extends SettingKey>(key: Key, value: Settings[Key], problem: string): Settings[Key] {
  if (!settingsSchema.safeParse({ [key]: value }).success) throw new Error(problem);
  return value;
}

/** `isBrowsersToo`: its settings also hold for what the browser saves by itself. */
export function Group({
  view,
  isBrowsersToo,
  children,
}: {
  view: OptionsView;
  isBrowsersToo?: boolean;
  children: ComponentChildren;
}): VNode {
  return (
    <fieldset class="group" disabled={!view.host.settings && !(isBrowsersToo && isHostless(view.host.state))}>
      {children}
    </fieldset>
  );
}

export function NeedsHost({
  view: { host },
  isBrowsersToo,
}: {
  view: OptionsView;
  isBrowsersToo?: boolean;
}): VNode | null {
  if (isBrowsersToo && isHostless(host.state)) return <HostLine state={host.state} />;
  if (['ready', 'idle', 'connecting'].includes(host.state)) return null;
  return (
    <Note tone="warning">
      {t(host.state === 'absent' ? 'settingsAbsent' : 'settingsNeedHost')}{' '}
      {host.state !== 'absent' && <a href="#status">{t('seeStatus')}</a>}
    </Note>
  );
}
