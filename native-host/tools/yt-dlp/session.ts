import { headerScope } from '../../../shared/jobs/header-scope.ts';
import type { Session, SessionCookie } from '../../../shared/jobs/session.ts';

/** yt-dlp sends added headers to every host, so it gets none that belong to one origin. */
export function ytDlpConfig(session: Session | undefined, options: string[]): string {
  const headers = Object.entries(session?.headers ?? {}).filter(([name]) => headerScope(name) === 'everywhere');
  const words = [
    ...headers.flatMap(([name, value]) => ['--add-header', `${name}:${value}`]),
    ...(session?.videoPassword ? [`--video-password=${session.videoPassword}`] : []),
    ...options,
  ];
  return `# coding: utf-8\n${words.map((word) => `'${word.replaceAll("'", `'"'"'`)}'`).join('\n')}\n`;
}

/** A session's cookies, with those of its Cookie headers scoped to their own hosts. */
export function cookiesIn(session: Session | undefined): SessionCookie[] {
  const given = Object.entries(session?.originHeaders ?? {}).flatMap(([origin, headers]) =>
    (
      Object.entries(headers)
        .find(([name]) => name.toLowerCase() === 'cookie')?.[1]
        .split(/;\s*/) ?? []
    ).map((pair): SessionCookie => {
      const [name = '', ...value] = pair.split('=');
      return {
        name,
        value: value.join('='),
        domain: new URL(origin).hostname,
        hostOnly: true,
        path: '/',
        secure: origin.startsWith('https'),
      };
    }),
  );
  return [...(session?.cookies ?? []), ...given];
}

export function isYouTube(host: string): boolean {
  return /(^|\.)(youtube(-nocookie|kids)?\.com|youtu\.be)$/i.test(host);
}
