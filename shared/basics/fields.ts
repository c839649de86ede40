import * as z from 'zod';

export const MAX_KEPT = 200;

/** What the user calls a rule, a destination or a webhook. Others refer to it by this. */
export const nameSchema = z
  .string()
  .trim()
  .min(1)
  .max(60)
  .regex(/^\P{Cc}*$/u, 'expected one line');

/** Inside the download folder, unless it is absolute. Empty is the download folder itself. */
export const folderSchema = z.string().max(4096);

export const webAddressSchema = z
  .string()
  .trim()
  .max(8000)
  .refine((text) => /^https?:\/\/[^/]/i.test(text) && URL.canParse(text), 'expected an http(s) address');

export const proxySchema = z
  .string()
  .regex(
    /^(|none|(https?|socks(4a?|5h?)?):\/\/[^\s/]+\/?)$/,
    'expected an address such as http://proxy.example:3128 or socks5://proxy.example:1080, or none',
  );

/** A proxy's address without its user and password. */
export function withoutSignIn(proxy: string): string {
  return proxy.replace(/\/\/.*@/, '//');
}
