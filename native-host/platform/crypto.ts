/** Loading this module is a noticeable part of a cold start, and most downloads never need it. */
export function nodeCrypto(): typeof import('node:crypto') {
  return process.getBuiltinModule('node:crypto');
}
