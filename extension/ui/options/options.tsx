import {
  Activity,
  ArchiveRestore,
  Download,
  Gauge,
  Globe,
  ListVideo,
  MonitorPlay,
  Send,
  Server,
  TextCursorInput,
} from 'lucide-preact';
import { render, type VNode } from 'preact';
import type { OptionsView } from '../../background/views.ts';
import { t } from '../../platform/strings.ts';
import { follow } from '../ask.ts';
import { Navigation } from '../navigation.tsx';
import { BackupPage } from './backup.tsx';
import { EndpointsPage } from './endpoints/page.tsx';
import { DownloadsPage, NetworkPage } from './engine-pages.tsx';
import { NamesPage } from './names.tsx';
import { PlayersPage } from './players.tsx';
import { ServersPage } from './servers.tsx';
import { SitesPage } from './sites.tsx';
import { StatusPage } from './status.tsx';
import { WelcomePage } from './welcome.tsx';

const PAGES = [
  { id: 'downloads', Icon: Download, Page: DownloadsPage },
  { id: 'names', Icon: TextCursorInput, Page: NamesPage },
  { id: 'network', Icon: Gauge, Page: NetworkPage },
  { id: 'sites', Icon: Globe, Page: SitesPage },
  { id: 'endpoints', Icon: Send, Page: EndpointsPage },
  { id: 'players', Icon: MonitorPlay, Page: PlayersPage },
  { id: 'servers', Icon: Server, Page: ServersPage },
  { id: 'status', Icon: Activity, Page: StatusPage },
  { id: 'backup', Icon: ArchiveRestore, Page: BackupPage },
] as const;

export function showOptions(): void {
  let latest: OptionsView | undefined;
  const draw = (): unknown => latest && render(<Options view={latest} />, document.body);
  addEventListener('hashchange', draw);
  follow<OptionsView>('options', (view) => {
    latest = view;
    draw();
  });
}

function Options({ view }: { view: OptionsView }): VNode {
  const welcome = { id: 'welcome', Page: WelcomePage } as const;
  const { id: current, Page } = [...PAGES, welcome].find(({ id }) => location.hash === `#${id}`) ?? PAGES[0];
  document.title = `${t(`page_${current}`)} – Reelin`;
  return (
    <>
      <Navigation label={t('options')} pages={PAGES} current={current}>
        <a href="/downloads.html">
          <ListVideo /> {t('allDownloads')}
        </a>
      </Navigation>
      <main>
        <h1>{t(`page_${current}`)}</h1>
        <Page view={view} />
      </main>
    </>
  );
}
