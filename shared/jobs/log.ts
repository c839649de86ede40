/** Writes a line to one job's log. Secrets are taken out on the way. */
export type Log = (message: string, level?: 'debug' | 'info' | 'warn' | 'error') => void;
