import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { LibraryItem } from '../../../../shared/protocol/library-commands.ts';
import { formatClock } from '../../../../shared/text/format.ts';
import { t } from '../../../platform/strings.ts';
import { ErrorNote, Note } from '../../controls.tsx';
import { call, shown, useEvents, useLoaded } from '../../engine.ts';
import { languageName } from '../../words.ts';
import { Select } from '../widgets.tsx';
import { kindOf } from './card.tsx';

/** A server gives paths on itself. */
const addressOf = (url: string): string => (shown.url ?? '') + url;

/** Plays an item from the engine's loopback server, or through the server that it is on. */
export function Player({
  item,
  chapters,
}: {
  item: LibraryItem;
  chapters: { startSeconds: number; title: string }[];
}): VNode {
  const { value, error, reload } = useLoaded(() => call('library.play', { id: item.id }), item.files);
  const [partIndex, setPartIndex] = useState(0);
  const [brokenUrl, setBrokenUrl] = useState<string>();
  const element = useRef<HTMLVideoElement>(null);
  // The addresses die with the engine. An empty batch says that there is a new one.
  useEvents((events) => events.length === 0 && reload());
  const { parts = [] } = value ?? {};
  const part = parts[partIndex];
  const kind = kindOf(item);
  if (!part) return <ErrorNote error={error} />;
  if (kind === 'picture') return <img class="player" src={addressOf(part.url)} alt={item.title} />;
  if (brokenUrl === part.url) return <Note tone="plain">{t('cannotPlay')}</Note>;
  return (
    <>
      {/* biome-ignore lint/a11y/useMediaCaption: it has every track that the file has */}
      <video
        key={part.url}
        ref={element}
        class={`player ${kind}`}
        src={addressOf(part.url)}
        controls
        crossOrigin="anonymous"
        autoplay={partIndex > 0}
        onError={() => setBrokenUrl(part.url)}
        onEnded={() => setPartIndex(Math.min(parts.length - 1, partIndex + 1))}
      >
        {part.subtitles.map(({ url, language, label }, index) => (
          <track
            key={url}
            kind="subtitles"
            src={addressOf(url)}
            srclang={language}
            label={label ?? languageName(language)}
            default={index === 0}
          />
        ))}
      </video>
      {parts.length > 1 && (
        <Select
          label={t('part')}
          value={String(partIndex)}
          choices={parts.map((_, index) => [String(index), `${t('part')} ${index + 1}`])}
          onChange={(index) => setPartIndex(Number(index))}
        />
      )}
      {chapters.length > 0 && partIndex === 0 && (
        <div class="chips">
          {chapters.map(({ startSeconds, title }) => (
            <button
              key={startSeconds}
              type="button"
              onClick={() => Object.assign(element.current ?? {}, { currentTime: startSeconds })}
            >
              <span class="muted">{formatClock(startSeconds)}</span> {title}
            </button>
          ))}
        </div>
      )}
    </>
  );
}
