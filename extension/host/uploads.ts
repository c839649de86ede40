import type { Session } from '../../shared/jobs/session.ts';
import type { Call } from '../../shared/protocol/caller.ts';

/** JSON may take six bytes for a character, and a frame holds 1 MiB. */
const PIECE_LENGTH = 128 * 1024;
const INLINE_LENGTH = 64 * 1024;

/** The same session, small enough for one frame: long manifests are sent ahead in pieces. */
export async function sendableSession({ call }: { call: Call }, session: Session): Promise<Session> {
  const manifests: NonNullable<Session['manifests']> = [];
  let room = INLINE_LENGTH;
  for (const manifest of session.manifests ?? []) {
    const { text } = manifest;
    if (text.length <= room) {
      room -= text.length;
      manifests.push(manifest);
      continue;
    }
    const upload = crypto.randomUUID();
    for (let at = 0; at < text.length; ) {
      // A piece must not end between the halves of a surrogate pair.
      const end = at + PIECE_LENGTH - Number(/[\ud800-\udbff]/.test(text.charAt(at + PIECE_LENGTH - 1)));
      await call('texts.append', { name: upload, text: text.slice(at, end) });
      at = end;
    }
    manifests.push({ ...manifest, text: '', upload });
  }
  return { ...session, manifests };
}
