import type { Plan } from '../../../shared/planning/plan.ts';
import type { StreamContent } from '../../../shared/timeline/source-faults.ts';
import type { Expected } from '../../../shared/timeline/verify.ts';
import type { Measured } from '../../tools/ffmpeg/packets.ts';
import type { Outcome, Output } from '../task/outputs.ts';
import type { Uses } from '../task/services.ts';

/** A file that is yet to be verified. One that was written here says what it must hold, and has its figures if they are known. */
export interface Draft extends Output {
  expected?: Expected[];
  measured?: Measured[];
}

export interface Assembled extends Outcome {
  outputs: Draft[];
  /** For HLS and DASH: the plan that it was made by, and what came of that. */
  stream?: { plan: Plan; content: StreamContent };
}

export type Assembling = Uses<'tools' | 'workspace' | 'meter' | 'log' | 'signal'>;
