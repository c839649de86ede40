/** `keep` names the Blobs that players have. The others read a reply. */
export type PageAsk =
  | { to: 'keep'; urls: string[] }
  | { to: 'open'; id: number; url: string; range?: string }
  | { to: 'read' | 'close'; id: number };

export interface PageAnswer {
  status?: number;
  headers?: [string, string][];
  base64?: string;
  error?: string;
}
