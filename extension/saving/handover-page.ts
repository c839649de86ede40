import { t } from '../platform/strings.ts';

/** In a browser with no downloads API, as on Android, a tab has to ask for the files that its address names. */
export function offerFiles(): void {
  const files = [...new URLSearchParams(location.search)].filter(([url]) => url.startsWith(`blob:${location.origin}/`));
  const paragraph = (content: Node | string): void =>
    document.body.appendChild(document.createElement('p')).append(content);
  document.body.style.font = '16px system-ui';
  paragraph(t('handoverText'));
  for (const [href, download] of files) {
    const link = Object.assign(document.createElement('a'), { href, download, textContent: download });
    paragraph(link);
    link.click();
  }
}
