import { encode } from 'uqr';
import { hasCode } from '../../shared/basics/errors.ts';
import type { CommandInput, CommandOutput } from '../../shared/protocol/commands.ts';
import type { RestreamView } from '../../shared/protocol/restream-commands.ts';
import { isHostless } from '../platform/engine-ids.ts';
import { t } from '../platform/strings.ts';
import { checkMayFetch, sourceOfRow } from './row-source.ts';
import type { Services } from './services.ts';
import type { Subject } from './subject.ts';

/** A QR code with its quiet zone, as an SVG path of one unit for each module. */
export interface QrCode {
  size: number;
  path: string;
}

/** Has the host on this computer stand between a player and a row. */
export async function startRestream(
  services: Services,
  subject: Subject,
  wish: Pick<CommandInput<'restreams.start'>, 'onLan' | 'opensPlayer'>,
): Promise<CommandOutput<'restreams.start'>> {
  const { local } = services.engines;
  await checkMayFetch(services, subject);
  await local.link.connect().catch(() => {});
  if (isHostless(local.link.state)) throw new Error(t('restreamNeedsHost'));
  const { source, ticketFor } = await sourceOfRow(services, local, subject);
  const id = crypto.randomUUID().replaceAll('-', '').slice(0, 12);
  await services.tickets.put({ ...(await ticketFor(id)), isRestream: true });
  local.restreamIds.add(id);
  return local.link.call('restreams.start', { ...source, ...wish, id }).catch((error) => {
    local.forgetRestream(id);
    throw error;
  });
}

/** Says what was done. */
export async function openInPlayer(services: Services, subject: Subject): Promise<string> {
  const { player = '' } = await startRestream(services, subject, { opensPlayer: true });
  return t('openedIn', player);
}

/** A link for the local network. Nothing if the user has yet to allow those. */
export async function lanLink(services: Services, subject: Subject): Promise<RestreamView | undefined> {
  return startRestream(services, subject, { onLan: true }).catch((error) =>
    hasCode(error, 'forbidden') ? undefined : Promise.reject(error),
  );
}

export function qrCodeOf(text: string): QrCode {
  const { size, data } = encode(text, { ecc: 'M', border: 4 });
  const squares = data.flatMap((modules, y) => modules.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : '')));
  return { size, path: squares.join('') };
}
