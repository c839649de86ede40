/** Reelin uses zod in English only. Without this, every bundle would parse some fifty translations and then drop them. */
export function noZodLocales(): { name: string; enforce: 'pre'; load(id: string): string | undefined } {
  return {
    name: 'no-zod-locales',
    enforce: 'pre',
    load: (id) => (id.endsWith('/zod/v4/locales/index.js') ? 'export {};' : undefined),
  };
}
