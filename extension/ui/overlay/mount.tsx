import { render } from 'preact';
import { browser } from 'wxt/browser';
import type { ToFrame } from '../../background/messages.ts';
import { FloatingButton } from './floating-button.tsx';
import styles from './overlay.css?inline';
import { claimPresses } from './presses.ts';

/** Keys on the button are not the player's. */
const KEPT_INSIDE = ['keydown', 'keyup', 'copy'];

/** The shadow root is closed, so the page can neither reach the buttons nor style them. */
export function mountOverlay(): void {
  const host = document.createElement('div');
  const root = host.attachShadow({ mode: 'closed' });
  const style = Object.assign(document.createElement('style'), { textContent: styles });
  const container = Object.assign(document.createElement('div'), { className: 'tokens' });
  root.append(style, container);
  for (const type of KEPT_INSIDE) root.addEventListener(type, (event) => event.stopPropagation());
  globalThis.reelinOverlay = { host, claim: claimPresses(host, root) };

  const attach = (): void => {
    if (!host.isConnected) document.documentElement.append(host);
  };
  browser.runtime.onMessage.addListener((message: ToFrame, _, reply) => {
    if (message.to !== 'overlay') return;
    const { view } = message;
    const buttons = view.buttons.flatMap((button) => {
      const player = globalThis.reelinPlayers?.element(button.playerId);
      return player
        ? [
            <FloatingButton
              key={`${button.playerId} ${button.src} ${button.row.id}`}
              button={button}
              view={view}
              player={player}
              attach={attach}
            />,
          ]
        : [];
    });
    if (buttons.length > 0) attach();
    else host.remove();
    render(buttons, container);
    reply(true);
  });
}
