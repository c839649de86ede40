import { browser } from 'wxt/browser';
import type strings from '../locales/en.json';

export type StringKey = keyof typeof strings;

/** The text for a key in the user's language, with its placeholders filled in. */
export function t(key: StringKey, ...values: (string | number)[]): string {
  return browser.i18n.getMessage(key, values.map(String));
}
