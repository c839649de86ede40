import type { VNode } from 'preact';
import type { PopupView } from '../../background/views.ts';
import type { Row } from '../../detection/model.ts';
import { presetPick } from '../../platform/picks.ts';
import { t } from '../../platform/strings.ts';
import { ask } from '../ask.ts';

/** What a site offers is unknown until yt-dlp runs. It takes the best that is no taller. */
const SITE_HEIGHTS = [1080, 720, 480];

interface Props {
  row: Row;
  view: PopupView;
  pick: string;
}

/** The sizes of a row, its sound alone, MP3 and the user's own presets. */
export function PickMenu({ row, view: { oneClick }, pick, onPick }: Props & { onPick(pick: string): void }): VNode {
  const offered = row.kind === 'page' ? SITE_HEIGHTS : row.qualities.map(({ height }) => height);
  const heights = [...new Set([...offered, ...(Number(pick) ? [Number(pick)] : [])])].sort((a, b) => b - a);
  return (
    <select aria-label={t('quality')} value={pick} onChange={({ currentTarget }) => onPick(currentTarget.value)}>
      {row.qualities.length === 0 && <option value="video">{t(row.isAudio ? 'audioShort' : 'video')}</option>}
      {heights.map((height) => (
        <option key={height} value={height}>{`${height}p`}</option>
      ))}
      {!row.isAudio && <option value="audio">{t('audioShort')}</option>}
      {oneClick.presets.map(({ id, label, description }) => (
        <option key={id} value={presetPick(id)} title={description}>
          {label}
        </option>
      ))}
    </select>
  );
}

export function AlwaysHere({
  view: { oneClick, tab },
  pick,
  onChange,
}: Omit<Props, 'row'> & { onChange(): void }): VNode {
  const remember = (isOn: boolean): void => {
    onChange();
    void ask('remember', { tabId: tab.id, pick: isOn ? pick : undefined });
  };
  return (
    <label class="check always">
      <input
        type="checkbox"
        checked={oneClick.isRemembered && oneClick.pick === pick}
        onChange={({ currentTarget }) => remember(currentTarget.checked)}
      />
      {t('alwaysOnSite')}
    </label>
  );
}
