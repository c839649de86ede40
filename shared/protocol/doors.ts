import * as z from 'zod';

export const doorSchema = z.enum(['browser', 'cli', 'http', 'mcp', 'workers', 'players']);
export type Door = z.infer<typeof doorSchema>;

export const ANY_DOOR: readonly Door[] = ['browser', 'cli', 'http', 'mcp'];
/** For what happens on the user's own screen. */
export const AT_THE_DESK: readonly Door[] = ['browser', 'cli'];
export const CLI_ONLY: readonly Door[] = ['cli'];
export const BROWSER_ONLY: readonly Door[] = ['browser'];
/** The server's own connection for its workers, over which jobs go with their secrets. */
export const WORKERS_ONLY: readonly Door[] = ['workers'];

export const nothing = z.object({});
export const idSchema = z.string().max(100);
export const byId = z.object({ id: idSchema });
