import { ArrowDownToLine, Copy, EyeOff, Music, Pause, Play, Plus, Square, X } from 'lucide-preact';
import type { VNode } from 'preact';
import { formatBytes } from '../../../shared/text/format.ts';
import type { FrameInputs } from '../../background/messages.ts';
import type { OverlayButton, OverlayView } from '../../background/views.ts';
import { t } from '../../platform/strings.ts';
import { ask } from '../ask.ts';
import type { Result } from '../controls.tsx';
import { EndpointItems, Menu, MenuItem } from '../menu.tsx';

interface Props {
  button: OverlayButton;
  view: OverlayView;
  download(choice: FrameInputs['overlay.download']['choice']): void;
  act(action: FrameInputs['overlay.act']['action']): void;
  attempt(work: Promise<unknown>): void;
  onResult(result: Result): void;
  onClose(): void;
}

const JOB_ICONS = { pause: Pause, resume: Play, stop: Square, cancel: X };

export function ButtonMenu({
  button: { row, job, opensList },
  view,
  download,
  act,
  attempt,
  onResult,
  onClose,
}: Props): VNode {
  const actions = (['pause', 'resume', 'stop', 'cancel'] as const).filter((action) => job?.actions.includes(action));
  const isShareable = !row.url.startsWith('blob:') && !row.audioUrl && !opensList;
  const send = (endpointId: string, name: string): void => {
    onResult({ isOk: true, message: t('sending', name) });
    attempt(ask('overlay.send', { rowId: row.id, endpointId }).then(onResult));
  };
  const copyUrl = ({ currentTarget }: MouseEvent): void =>
    attempt(copy(row.url, currentTarget as Element).then(() => onResult({ isOk: true, message: t('copied') })));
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
          onChoose={() => download({ quality: height })}
        >
          {`${height}p`}
        </MenuItem>
      ))}
      {row.qualities.length === 0 && !opensList && (
        <MenuItem icon={<ArrowDownToLine />} onChoose={() => download({})}>
          {t('download')}
        </MenuItem>
      )}
      {!row.isAudio && !opensList && (
        <MenuItem icon={<Music />} onChoose={() => download({ audioOnly: true })}>
          {t('audioOnly')}
        </MenuItem>
      )}
      {isShareable && (
        <>
          <MenuItem icon={<Copy />} onChoose={copyUrl}>
            {t('copyUrl')}
          </MenuItem>
          <hr />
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

/** The clipboard API is missing on http: pages and refused in most frames. The older command works in both. */
async function copy(text: string, beside: Element): Promise<void> {
  const field = Object.assign(document.createElement('textarea'), { value: text });
  beside.after(field);
  field.select();
  const isCopied = document.execCommand('copy');
  field.remove();
  if (!isCopied) await navigator.clipboard.writeText(text);
}
