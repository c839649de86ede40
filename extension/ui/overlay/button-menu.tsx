import {
  ArrowDownToLine,
  Copy,
  EyeOff,
  Music,
  Pause,
  Play,
  Plus,
  SlidersHorizontal,
  Square,
  SquareCheck,
  X,
} from 'lucide-preact';
import type { VNode } from 'preact';
import { formatBytes } from '../../../shared/text/format.ts';
import type { FrameInputs } from '../../background/messages.ts';
import type { OverlayButton, OverlayView } from '../../background/views.ts';
import { presetPick } from '../../platform/picks.ts';
import { t } from '../../platform/strings.ts';
import { ask } from '../ask.ts';
import type { Result } from '../controls.tsx';
import { EndpointItems, Menu, MenuItem } from '../menu.tsx';
import { PlayerItems } from '../player-items.tsx';
import { pickLabel } from '../words.ts';

interface Props {
  button: OverlayButton;
  view: OverlayView;
  /** What was last picked on this button. */
  lastPick?: string;
  download(pick?: string): void;
  act(action: FrameInputs['overlay.act']['action']): void;
  attempt(work: Promise<unknown>): void;
  onResult(result: Result): void;
  onClose(): void;
}

const JOB_ICONS = { pause: Pause, resume: Play, stop: Square, cancel: X };

export function ButtonMenu({
  button: { row, job, opensList },
  view,
  lastPick,
  download,
  act,
  attempt,
  onResult,
  onClose,
}: Props): VNode {
  const actions = (['pause', 'resume', 'stop', 'cancel'] as const).filter((action) => job?.actions.includes(action));
  const { oneClick } = view;
  const remembered = oneClick.isRemembered ? oneClick.pick : undefined;
  const pickToKeep = lastPick ?? remembered;
  const isKept = pickToKeep === remembered;
  const isShareable = !row.url.startsWith('blob:') && !row.audioUrl && !opensList;
  const send = (endpointId: string, name: string): void => {
    onResult({ isOk: true, message: t('sending', name) });
    attempt(ask('overlay.send', { rowId: row.id, endpointId }).then(onResult));
  };
  const copyUrl = (event: MouseEvent): void =>
    attempt(copy(row.url, pillOf(event)).then(() => onResult({ isOk: true, message: t('copied') })));
  const play = (): void => {
    onResult({ isOk: true, message: t('preparingLink') });
    attempt(ask('overlay.play', { rowId: row.id }).then((message) => onResult({ isOk: true, message })));
  };
  const copyLink = (event: MouseEvent): void => {
    const beside = pillOf(event);
    onResult({ isOk: true, message: t('preparingLink') });
    const copying = ask('overlay.link', { rowId: row.id }).then((url) =>
      copy(url, beside).then(
        () => t('playerLinkCopied'),
        () => `${t('playerLinkIs')} ${url}`,
      ),
    );
    attempt(copying.then((message) => onResult({ isOk: true, message })));
  };
  const canRestream = view.canRestream && !opensList;
  return (
    <Menu label="Reelin" onClose={onClose}>
      {actions.map((action) => {
        const Icon = JOB_ICONS[action];
        return (
          <MenuItem key={action} icon={<Icon />} onChoose={() => act(action)}>
            {t(`action_${action}`)}
          </MenuItem>
        );
      })}
      {actions.length > 0 && <hr />}
      {row.qualities.map(({ height, sizeBytes }) => (
        <MenuItem
          key={height}
          icon={<ArrowDownToLine />}
          hint={sizeBytes ? t('aboutSize', formatBytes(sizeBytes)) : undefined}
          onChoose={() => download(String(height))}
        >
          {`${height}p`}
        </MenuItem>
      ))}
      {row.qualities.length === 0 && !opensList && (
        <MenuItem icon={<ArrowDownToLine />} onChoose={() => download('video')}>
          {t('download')}
        </MenuItem>
      )}
      {!row.isAudio && !opensList && (
        <MenuItem icon={<Music />} onChoose={() => download('audio')}>
          {t('audioOnly')}
        </MenuItem>
      )}
      {(opensList ? [] : oneClick.presets).map(({ id, label, description, choice }) => (
        <MenuItem
          key={id}
          icon={choice.audioOnly ? <Music /> : <SlidersHorizontal />}
          title={description}
          onChoose={() => download(presetPick(id))}
        >
          {label}
        </MenuItem>
      ))}
      {pickToKeep && !opensList && (
        <MenuItem
          icon={isKept ? <SquareCheck /> : <Square />}
          isChecked={isKept}
          hint={pickLabel(pickToKeep, oneClick)}
          onChoose={() => attempt(ask('overlay.remember', { pick: isKept ? undefined : pickToKeep }))}
        >
          {t('alwaysOnSite')}
        </MenuItem>
      )}
      {isShareable && (
        <MenuItem icon={<Copy />} onChoose={copyUrl}>
          {t('copyUrl')}
        </MenuItem>
      )}
      {(isShareable || canRestream) && (
        <>
          <hr />
          {canRestream && (
            <PlayerItems
              onPlay={play}
              onCopy={copyLink}
              onPhone={() => attempt(ask('overlay.phone', { rowId: row.id }))}
            />
          )}
          <EndpointItems endpoints={view.endpoints} labelOf={(name) => t('sendToName', name)} onChoose={send} />
          {view.endpoints.length === 0 && (
            <MenuItem icon={<Plus />} onChoose={() => attempt(ask('overlay.open', { page: 'endpoints' }))}>
              {t('sendToNew')}
            </MenuItem>
          )}
        </>
      )}
      {!opensList && <hr />}
      {(['site', 'everywhere'] as const).map((where) => (
        <MenuItem key={where} icon={<EyeOff />} onChoose={() => attempt(ask('overlay.turnOff', { where }))}>
          {t(`turnOff_${where}`)}
        </MenuItem>
      ))}
    </Menu>
  );
}

/** It is still there when the menu has closed. */
function pillOf({ currentTarget }: MouseEvent): Element {
  return (currentTarget as Element).closest('.anchor')?.firstElementChild as Element;
}

/** The clipboard API is missing on http: pages and refused in most frames. The older command works there, in the page's sight. */
async function copy(text: string, beside: Element): Promise<void> {
  try {
    await navigator.clipboard.writeText(text);
  } catch (error) {
    const field = Object.assign(document.createElement('textarea'), { value: text });
    beside.after(field);
    field.select();
    const isCopied = document.execCommand('copy');
    field.remove();
    if (!isCopied) throw error;
  }
}
