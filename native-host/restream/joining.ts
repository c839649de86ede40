import { uint32 } from '../../shared/basics/bytes.ts';
import { boxesIn, isMp4 } from '../../shared/containers/boxes.ts';
import { statedSeconds } from '../../shared/containers/mp4.ts';
import type { XmlNode } from '../../shared/manifests/xml.ts';
import { element, writeXml } from '../../shared/manifests/xml.ts';
import type { OpenReply } from '../../shared/planning/sniff.ts';
import type { SiteFormat } from '../tools/yt-dlp/info.ts';

/** Manifests for a picture and its sound that have two addresses. The picture comes first. */

function codecsOf(format: SiteFormat | undefined): string[] {
  return [format?.vcodec, format?.acodec].flatMap((codec) => (codec && /^(?!none$)[\w.]+$/.test(codec) ? [codec] : []));
}

function bandwidthOf(format: SiteFormat | undefined): number {
  return Math.round((format?.tbr ?? 1000) * 1000);
}

export function masterOf([picture, sound]: { url: string }[], formats: SiteFormat[]): string {
  const codecs = formats.map(codecsOf);
  const isKnown = codecs.length > 0 && codecs.every(({ length }) => length > 0);
  const variant = [`BANDWIDTH=${bandwidthOf(formats[0])}`, ...(isKnown ? [`CODECS="${codecs}"`] : []), 'AUDIO="sound"'];
  const [pictureUrl, soundUrl] = [picture, sound].map((part) => new URL(part?.url ?? '').href);
  return [
    '#EXTM3U',
    `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="sound",NAME="Sound",DEFAULT=YES,URI="${soundUrl}"`,
    `#EXT-X-STREAM-INF:${variant}`,
    pictureUrl,
  ].join('\n');
}

export function mpdOfFiles(files: OpenReply[], formats: SiteFormat[], givenSeconds: number | undefined): string {
  const seconds = files.map(({ head }) => statedSeconds(head)).find(Boolean) ?? givenSeconds;
  const sets = files.map(({ url, head }, index) => {
    const mimeType = `${index === 0 ? 'video' : 'audio'}/${isMp4(head) ? 'mp4' : 'webm'}`;
    const format = formats[index];
    const facts = { id: String(index), bandwidth: String(bandwidthOf(format)), codecs: codecsOf(format)[0] };
    const representation = element('Representation', facts, [
      element('BaseURL', {}, [url]),
      addressingOf(head, seconds),
    ]);
    return element('AdaptationSet', { mimeType }, [representation]);
  });
  const attributes = {
    type: 'static',
    profiles: 'urn:mpeg:dash:profile:isoff-on-demand:2011',
    minBufferTime: 'PT2S',
    mediaPresentationDuration: seconds ? `PT${seconds.toFixed(3)}S` : undefined,
  };
  return writeXml(element('MPD', attributes, [element('Period', {}, sets)]));
}

/** Where a file's segment index begins. With that, a player can seek in it. */
export function indexOffset(head: Uint8Array): number | undefined {
  return isMp4(head) ? boxesIn(head).find(({ type }) => type === 'sidx')?.offset : undefined;
}

function addressingOf(head: Uint8Array, seconds: number | undefined): XmlNode {
  const offset = indexOffset(head);
  if (!offset) {
    // VLC 3 crashes on a file that has neither an index nor a list.
    const duration = seconds ? String(Math.ceil(seconds)) : undefined;
    return element('SegmentList', { duration }, [element('SegmentURL', {})]);
  }
  const indexRange = `${offset}-${offset + uint32(head, offset) - 1}`;
  return element('SegmentBase', { indexRange }, [element('Initialization', { range: `0-${offset - 1}` })]);
}
