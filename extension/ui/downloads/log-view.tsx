import { ClipboardCopy } from 'lucide-preact';
import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { LOG_LEVELS, type LogEntry, type LogLevel } from '../../../shared/protocol/logs.ts';
import { t } from '../../platform/strings.ts';
import { usePassing } from '../ask.ts';
import { ErrorNote } from '../controls.tsx';
import { call, useAttempt } from '../engine.ts';
import { Check, SearchField, Select } from './widgets.tsx';

const POLL_MS = 500;
const MAX_ENTRIES = 2000;

/** A job's log, or without an `id` the engine's. */
export function LogView({ id }: { id?: string }): VNode {
  const [level, setLevel] = useState<LogLevel>('info');
  const [search, setSearch] = useState('');
  const [isFollowing, setFollowing] = useState(true);
  const [isCopied, setCopied] = usePassing<boolean>(2000);
  const { error, attempt } = useAttempt();
  const entries = useLog({ id, level, search });
  const box = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    if (isFollowing) box.current?.scrollTo(0, box.current.scrollHeight);
  }, [entries, isFollowing]);
  const onScroll = ({
    currentTarget: { scrollTop, scrollHeight, clientHeight },
  }: {
    currentTarget: HTMLElement;
  }): void => {
    if (scrollHeight - scrollTop - clientHeight > 40) setFollowing(false);
  };
  const copy = async (): Promise<void> => {
    await navigator.clipboard.writeText((await call('logs.diagnostics', { id })).text);
    setCopied(true);
  };
  return (
    <>
      <div class="toolbar">
        <SearchField value={search} onChange={setSearch} />
        <Select
          label={t('level')}
          value={level}
          choices={LOG_LEVELS.map((each) => [each, t(`level_${each}`)])}
          onChange={setLevel}
        />
        <Check label={t('follow')} value={isFollowing} onChange={setFollowing} />
        <button type="button" class="last" title={t('diagnosticsHelp')} onClick={() => attempt(copy)}>
          <ClipboardCopy /> {t(isCopied ? 'copied' : 'diagnostics')}
        </button>
      </div>
      <ErrorNote error={error} />
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: a box that scrolls has to take the keyboard */}
      <div class="logs mono" role="log" aria-label={t('showLog')} tabIndex={0} ref={box} onScroll={onScroll}>
        {entries?.length === 0 && (
          <span class="muted">{t(search || level !== 'info' ? 'nothingFits' : 'emptyLog')}</span>
        )}
        {entries?.map(({ at, level: own, message }, index) => (
          <p key={index} class={own}>
            <time dateTime={at} title={new Date(at).toLocaleString()}>
              {new Date(at).toLocaleTimeString(undefined, { hour12: false })}
            </time>
            <b>{own}</b>
            <span>{message}</span>
          </p>
        ))}
      </div>
    </>
  );
}

function useLog(filter: { id?: string; level: LogLevel; search: string }): LogEntry[] | undefined {
  const [entries, setEntries] = useState<LogEntry[]>();
  useEffect(() => {
    let timer: ReturnType<typeof setTimeout>;
    let isOver = false;
    const poll = async (cursor?: string): Promise<void> => {
      const read = await call('logs.read', { ...filter, cursor }).catch(() => undefined);
      if (isOver) return;
      if (read && (!cursor || read.entries.length > 0))
        setEntries((earlier = []) => [...(cursor ? earlier : []), ...read.entries].slice(-MAX_ENTRIES));
      timer = setTimeout(poll, POLL_MS, read?.cursor ?? cursor);
    };
    void poll();
    return () => {
      isOver = true;
      clearTimeout(timer);
    };
  }, Object.values(filter));
  return entries;
}
