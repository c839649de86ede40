import { ReelinError } from '../../../shared/basics/errors.ts';
import type { restreamCommands } from '../../../shared/protocol/restream-commands.ts';
import { findMediaPlayer, openInPlayer } from '../../platform/media-player.ts';
import type { Handlers, Peer } from '../dispatch.ts';
import { checkIsPublic, done } from '../dispatch.ts';
import type { EngineServices } from '../services.ts';

export function restreamHandlers({
  restreams,
  settings,
  network,
}: EngineServices): Pick<Handlers, keyof typeof restreamCommands> {
  /** The audio players' restreams go with their server. */
  const ownerOf = (peer: Peer): Peer | undefined => (peer.door === 'players' ? peer : undefined);
  return {
    'restreams.start': async ({ id, onLan = false, opensPlayer, ...given }, peer) => {
      const request = { ...given, session: peer.longTexts.fill(given.session), staysPublic: peer.staysPublic };
      const { restreamOnLan, player: playerSetting } = settings.read();
      if (onLan && peer.door !== 'cli' && !restreamOnLan)
        throw new ReelinError(
          'forbidden',
          'Player links for the local network are not allowed. The setting is restreamOnLan.',
        );
      const player = opensPlayer ? findMediaPlayer(playerSetting) : undefined;
      await checkIsPublic(request.url, peer, network);
      const restream = await restreams.start({ id, request, onLan, isSound: false, owner: ownerOf(peer) });
      const view = restreams.view(restream);
      if (player)
        await openInPlayer(player, view.url, await restream.plainFileUrls()).catch((error) =>
          restreams.end(view.id).then(() => Promise.reject(error)),
        );
      const { isFromSite, lookup, playable } = restream.source.current;
      const isItself = !isFromSite && 'url' in playable && playable.url === request.url;
      return { ...view, player: player?.name, isPlain: isItself && !lookup.task.request.session?.cookies?.length };
    },
    'restreams.startSound': async ({ url }, peer) => {
      await checkIsPublic(url, peer, network);
      const request = { url, staysPublic: peer.staysPublic };
      return restreams.view(await restreams.start({ request, onLan: false, isSound: true, owner: peer }));
    },
    'restreams.list': () => ({ restreams: restreams.list() }),
    'restreams.end': ({ id }) => restreams.end(id),
    'restreams.renew': ({ id, fresh }, peer) =>
      done(restreams.renew(id, fresh && { ...fresh, session: peer.longTexts.fill(fresh.session) })),
  };
}
