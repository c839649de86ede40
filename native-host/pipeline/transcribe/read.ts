import * as z from 'zod';

export interface Transcript {
  text: string;
  language?: string;
  /** In seconds. */
  segments: { start: number; end: number; text: string }[];
}

const time = z
  .union([
    z.number(),
    z
      .string()
      .regex(/^\d+(\.\d+)?$/)
      .transform(Number),
  ])
  .pipe(z.number().min(0).max(1e7));
const language = z.string().max(40).optional().catch(undefined);

const plainSchema = z
  .object({
    text: z.string().optional(),
    language,
    segments: z.array(z.object({ start: time, end: time, text: z.string() })).nullish(),
  })
  .refine(({ text, segments }) => text !== undefined || segments);

const whisperCppSchema = z
  .object({
    result: z.object({ language }).optional(),
    transcription: z.array(z.object({ offsets: z.object({ from: z.number(), to: z.number() }), text: z.string() })),
  })
  .transform(({ result, transcription }) => ({
    text: undefined,
    language: result?.language,
    segments: transcription.map(({ offsets, text }) => ({ start: offsets.from / 1000, end: offsets.to / 1000, text })),
  }));

/** Reads JSON with `text` and maybe timed `segments`, or whisper.cpp's own. Tools often print other lines around it. */
export function readTranscript(output: string): Transcript | undefined {
  const start = output.search(/^\s*\{/m);
  const whole = output.slice(Math.max(0, start), output.lastIndexOf('}') + 1);
  for (const candidate of [whole, ...output.split('\n').reverse()]) {
    const found = z.union([whisperCppSchema, plainSchema]).safeParse(parsed(candidate)).data;
    if (!found) continue;
    const segments = (found.segments ?? [])
      .map((each) => ({ ...each, text: each.text.replace(/\s+/g, ' ').trim() }))
      .filter(({ text }) => text)
      .sort((a, b) => a.start - b.start);
    return {
      text: found.text?.trim() || segments.map(({ text }) => text).join('\n'),
      language: found.language,
      segments,
    };
  }
  return undefined;
}

function parsed(text: string): unknown {
  try {
    return text.trimStart().startsWith('{') ? JSON.parse(text) : undefined;
  } catch {
    return undefined;
  }
}
