import { Link, MonitorPlay, QrCode } from 'lucide-preact';
import type { VNode } from 'preact';
import { t } from '../platform/strings.ts';
import { MenuItem } from './menu.tsx';

interface Props {
  onPlay(): void;
  onCopy(event: MouseEvent): void;
  onPhone(): void;
}

/** The ways to play a row elsewhere, for the popup's menu and the floating button's. */
export function PlayerItems({ onPlay, onCopy, onPhone }: Props): VNode {
  return (
    <>
      <MenuItem icon={<MonitorPlay />} onChoose={onPlay}>
        {t('openInPlayer')}
      </MenuItem>
      <MenuItem icon={<Link />} title={t('copyPlayerLinkHint')} onChoose={onCopy}>
        {t('copyPlayerLink')}
      </MenuItem>
      <MenuItem icon={<QrCode />} onChoose={onPhone}>
        {t('qrForPhone')}
      </MenuItem>
    </>
  );
}
